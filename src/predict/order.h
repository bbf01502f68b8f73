/* Order among numbers that are not NaN. */
#ifndef HZ_PREDICT_ORDER_H
#define HZ_PREDICT_ORDER_H

#include <stddef.h>

/* Sorts the values and drops repeats; returns how many are left. */
size_t hz_sort_distinct(double *values, size_t count);

/* How many of the sorted values are at most `limit`. */
size_t hz_count_up_to(const double *sorted, size_t count, double limit);

/* The quantile at position probability * (count + 1), which is unbiased for the share below it. Reorders the values. */
double hz_quantile(double *values, size_t count, double probability);

#endif
