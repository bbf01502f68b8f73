/* Reproducible summation with a fixed-point accumulator: the order of the terms does not matter, so any split over
 * ranks gives the same bits. Each term is truncated to a multiple of 2^-90 and added exactly; the value is
 * whole + fraction * 2^-90. After a term that is not finite, or is beyond 2^90, the sum reads as NaN: scale terms to be
 * of moderate size. */
#ifndef HZ_BASE_SUM_H
#define HZ_BASE_SUM_H

#include <stddef.h>

__extension__ typedef __int128 hz_int128;

/* Starts zeroed; holds 2^36 terms. */
typedef struct hz_sum {
    hz_int128 whole, fraction;
} hz_sum;

void hz_sum_add(hz_sum *sum, double term);
void hz_sum_add_each(hz_sum *sums, const double *terms, size_t count);
void hz_sum_merge(hz_sum *sum, const hz_sum *other);
double hz_sum_value(const hz_sum *sum);

#endif
