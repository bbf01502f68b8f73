/* The levels of wide factors, as the offsets that an engine takes. */
#ifndef HZ_FIT_EVALUATOR_OFFSETS_H
#define HZ_FIT_EVALUATOR_OFFSETS_H

#include "cohort/block.h"

/* `offsets` is [subject][layout->offset_count], at working `parameters`. */
void hz_fill_offsets(const hz_layout *layout, const hz_block *block, const double *parameters, double *offsets);

#endif
