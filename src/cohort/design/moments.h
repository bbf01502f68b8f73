/* Weighted moments of the design columns, with the same bits on any number of ranks. */
#ifndef HZ_COHORT_DESIGN_MOMENTS_H
#define HZ_COHORT_DESIGN_MOMENTS_H

#include "cohort/builder.h"

/* With z = (value - mean) / unit for each column, followed by z = 1, so that vectors have `size` entries. Sums are over
 * all design rows, each with its subject's weight. */
typedef struct hz_moments {
    size_t size;
    double *lows, *highs;
    double *others;      /* under a prior: 1 if some value is neither 0 nor 1, and otherwise 0 */
    double *means;       /* at entry */
    double *units;       /* half the range, so that sums are of moderate size whatever the user's units */
    hz_sum *products;    /* of z z', the lower triangle by rows */
    hz_sum *cell_sums;   /* of z, [cell][size] */
    hz_sum **level_sums; /* of z, [wide factor][level][size]; NULL for a factor where that would be too large */
} hz_moments;

hz_status hz_moments_measure(hz_context *context, const hz_cohort *cohort, hz_moments *moments);
void hz_moments_clear(hz_moments *moments, const hz_layout *layout);

/* The sum of z[row] z[column]. */
double hz_moments_product(const hz_moments *moments, size_t row, size_t column);
/* Of a column's z. */
double hz_moments_variance(const hz_moments *moments, size_t column);

/* Refuses columns that are constant, or collinear within a transition. */
hz_status hz_check_design(hz_cohort_builder *builder, const hz_moments *moments);

#endif
