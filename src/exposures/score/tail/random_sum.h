/* The tail of S = sum of g_i R_i, where the g_i are given and the R_i are independent draws from one distribution.
 *
 * Its cumulant generating function is K(t) = sum of K_R(g_i t). The tail is the saddlepoint approximation in
 * Barndorff-Nielsen's form. Where a few events make up S, its distribution has a peak for each number of them, which
 * that approximation smooths over; there K is inverted numerically instead, along the line through the saddlepoint. */
#ifndef HZ_EXPOSURES_SCORE_TAIL_RANDOM_SUM_H
#define HZ_EXPOSURES_SCORE_TAIL_RANDOM_SUM_H

#include "base/memory.h"

enum { HZ_RESIDUAL_BINS = 128, HZ_MULTIPLIER_BINS = 64 };

/* R, with mean 0. Each bin of its histogram that is not empty is two atoms, with the bin's mean and variance. */
typedef struct hz_residual_distribution {
    size_t count;
    double values[2 * HZ_RESIDUAL_BINS], probabilities[2 * HZ_RESIDUAL_BINS];
    double low, high;               /* of the values */
    double variance, third, fourth; /* cumulants */
} hz_residual_distribution;

/* Of `count` values with those frequencies, which may be 0, about their mean. */
void hz_tabulate_residuals(const double *values, const float *frequencies, size_t count,
                           hz_residual_distribution *distribution);

/* The g_i, by distinct value. */
typedef struct hz_multiplier_distribution {
    size_t count;
    double values[HZ_MULTIPLIER_BINS], frequencies[HZ_MULTIPLIER_BINS];
    double within; /* the sum of squares that grouping them has lost; its part of S is taken as normal */
} hz_multiplier_distribution;

/* The sum of g_i^power, for a power of 2, 3 or 4. */
double hz_multiplier_power_sum(const hz_multiplier_distribution *multipliers, int power);

/* The square of S's skewness plus the size of its excess kurtosis: 2 / n for a Poisson count of mean n. */
double hz_non_normality(const hz_residual_distribution *residuals, const hz_multiplier_distribution *multipliers);

/* The logarithm of the probability that |S| exceeds `z` of its standard deviations, for |z| of 2 or more. Every g_i
 * counts `repeats` times. */
double hz_random_sum_log_tail(const hz_residual_distribution *residuals, const hz_multiplier_distribution *multipliers,
                              double repeats, double z);

#endif
