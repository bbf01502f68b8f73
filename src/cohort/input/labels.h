/* Warnings about the words that a file has for a column's values. */
#ifndef HZ_COHORT_INPUT_LABELS_H
#define HZ_COHORT_INPUT_LABELS_H

#include "cohort/input/columns.h"

/* Warns of a status whose value labels do not plainly say that 1 is the event, and of a covariate or subgroup with
 * levels that differ only in case. */
void hz_warn_of_labels(hz_context *context, const hz_model *model, const hz_input *input);

#endif
