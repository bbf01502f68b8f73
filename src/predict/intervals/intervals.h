/* The estimate of each row of a query, and its percentile interval: the quantiles (1 - level) / 2 and (1 + level) / 2
 * of the row's value over the parameter vectors of draws.h. */
#ifndef HZ_PREDICT_INTERVALS_INTERVALS_H
#define HZ_PREDICT_INTERVALS_INTERVALS_H

#include "predict/intervals/bands.h"
#include "predict/quantities.h"

/* Those for whom one side of a query is computed. The same on every rank. */
typedef struct hz_weighted_profiles {
    size_t count;
    double *profiles; /* [count][variable], complete */
    double *weights;  /* their sum is 1 */
    /* NULL if the profiles are all there are. For a sample of a cohort, the value of each row in the whole cohort. That
     * gives the estimate, and the sample only the proportions by which each draw changes it. */
    hz_fraction *whole;
    /* By wide factor, where its levels are pooled in the draws (draws.h): their shares among those averaged over. */
    double **pools;
    size_t pool_count; /* the length of `pools`: 0, or the number of wide factors */
} hz_weighted_profiles;

/* Gives a factor its pool, of zeros. False when memory runs out. */
bool hz_pool_levels(hz_weighted_profiles *group, const hz_layout *layout, size_t factor);
void hz_weighted_profiles_clear(hz_weighted_profiles *group);

/* The weighted mean of each of the quantities over the profiles. */
void hz_weighted_mean(const hz_weighted_profiles *group, hz_quantities *quantities, const double *parameters,
                      hz_fraction *means);

/* Fills results[row], and alive[row] with the larger share of the sides that is alive at the row's `to`. */
hz_status hz_intervals(hz_context *context, const hz_query *query, const hz_weighted_profiles groups[2],
                       hz_interval *results, double *alive);

#endif
