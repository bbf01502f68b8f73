/* The chain rule (10) from a row's intercept to the regressors and offsets, whose lanes are columns of the design. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_REGRESSORS_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_REGRESSORS_H

#include "likelihood/time_dependent/workspace.h"

#define hz_add_regressor_products HZ_SIMD_NAME(hz_add_regressor_products)
#define hz_add_intercept_pairs HZ_SIMD_NAME(hz_add_intercept_pairs)
#define hz_add_row_derivatives HZ_SIMD_NAME(hz_add_row_derivatives)

/* Adds the second derivatives of time variables with a transition's regressors, from the weighted ones with its
 * intercept in the lanes' rows. */
void hz_add_regressor_products(const hz_time_workspace *work, const hz_time_transition *transition,
                               const hz_lane_rows *lanes, const size_t *variables, const hz_lanes *derivatives,
                               size_t count);

/* `derivatives` are the second ones, without weights, in the intercept of transition `one` in the rows `lanes`, and in
 * those of `other` in each of `count` stretches. They are to be given both ways round. */
void hz_add_intercept_pairs(const hz_time_workspace *work, const hz_time_transition *one, const hz_lane_rows *lanes,
                            const hz_time_transition *other, const hz_lane_rows *stretches, const hz_lanes *derivatives,
                            size_t count);

/* Adds what follows from the section's residuals, which are also second derivatives in the same intercept. */
void hz_add_row_derivatives(const hz_time_workspace *work);

/* Adds derivatives in `count` variables to a row (hz_target_row) of each lane's target. */
HZ_INLINE void hz_add_to_targets(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset,
                                 const size_t *variables, const hz_lanes *derivatives, size_t count) {
    double *rows[HZ_LANES];
    bool together = true;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) {
        rows[lane] = hz_target_row(work, lanes->rows[lane], offset);
        together &= rows[lane] == rows[0];
    }
    if (together && work->apart.weighted) {
        for (size_t d = 0; d < count; d++) rows[0][variables[d]] += hz_lane_sum(derivatives[d]);
        return;
    }
    for (size_t lane = 0; lane < lanes->count; lane++)
        for (size_t d = 0; d < count; d++) rows[lane][variables[d]] += derivatives[d][lane];
}

#endif
