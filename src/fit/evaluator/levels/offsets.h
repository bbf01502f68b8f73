/* The levels of wide factors, as the offsets that an engine takes. */
#ifndef HZ_FIT_EVALUATOR_LEVELS_OFFSETS_H
#define HZ_FIT_EVALUATOR_LEVELS_OFFSETS_H

#include "cohort/block.h"

/* A level of a wide factor that is in a subject's linear predictor. */
typedef struct hz_level_use {
    size_t parameter, transition, offset, factor;
} hz_level_use;

enum { HZ_MOST_LEVEL_USES = 512 };

/* Returns how many there are. */
size_t hz_levels_of(const hz_layout *layout, const hz_block *block, size_t subject,
                    hz_level_use uses[HZ_MOST_LEVEL_USES]);

/* `offsets` is [subject][layout->offset_count], at working `parameters`. */
void hz_fill_offsets(const hz_layout *layout, const hz_block *block, const double *parameters, double *offsets);
/* The same with zeros for the subjects that are not `wanted`: an engine may have to take them along, and extreme
 * offsets are costly. */
void hz_fill_wanted_offsets(const hz_layout *layout, const hz_block *block, const double *parameters,
                            const bool *wanted, double *offsets);

#endif
