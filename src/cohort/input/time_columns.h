/* What the columns on the model's time scale hold: dates, numbers, or numbers that were rounded to floats. */
#ifndef HZ_COHORT_INPUT_TIME_COLUMNS_H
#define HZ_COHORT_INPUT_TIME_COLUMNS_H

#include "cohort/input/columns.h"

/* Collective. Refuses dates without an origin, and an origin without dates where the numbers can only be dates in some
 * code. Sets the input's `has_ages` and `single_precision`. */
hz_status hz_check_time_columns(hz_context *context, const hz_model *model, hz_input *input);

/* Turns a block's dates into years: times count from the origin, and covariates become calendar years. */
void hz_convert_dates(const hz_input *input, size_t block);

/* Where a time in a column of floats is the rounding of another time of its row, gives it that time's value. Returns
 * how many of the block's rows changed, without those that are `ignored`. */
int64_t hz_restore_rounded_times(const hz_input *input, size_t block, const bool *ignored);

#endif
