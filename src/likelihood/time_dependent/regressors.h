/* The chain rule (10) from a row's intercept to the regressors and offsets. All derivatives here are weighted. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_REGRESSORS_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_REGRESSORS_H

#include "likelihood/time_dependent/workspace.h"

#define hz_add_scores HZ_SIMD_NAME(hz_add_scores)
#define hz_add_time_pairs HZ_SIMD_NAME(hz_add_time_pairs)
#define hz_add_intercept_pairs HZ_SIMD_NAME(hz_add_intercept_pairs)
#define hz_add_curvatures HZ_SIMD_NAME(hz_add_curvatures)
#define hz_add_row_derivatives HZ_SIMD_NAME(hz_add_row_derivatives)

/* Adds the first derivatives in a transition's directions, which are followed by the one in its intercept. */
void hz_add_scores(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                   const size_t *variables, const hz_lanes *derivatives);

/* Adds second derivatives in `count` time variables and a transition's intercept in the lanes' rows. */
void hz_add_time_pairs(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                       const size_t *variables, const hz_lanes *derivatives, size_t count);

/* Adds second derivatives in the intercept of transition `one` in the lanes' rows, and those of `other` in each of
 * `count` stretches. They are to be given both ways round. */
void hz_add_intercept_pairs(const hz_time_workspace *work, const hz_time_transition *one, const hz_lane_rows *lanes,
                            const hz_time_transition *other, const hz_lane_rows *stretches, const hz_lanes *derivatives,
                            size_t count);

/* The same where both are one intercept, which is left to hz_add_row_derivatives. */
void hz_add_curvatures(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                       hz_lanes derivatives);

/* Adds what follows from the section's curvatures and residuals. The latter are also second derivatives in the same
 * intercept. */
void hz_add_row_derivatives(const hz_time_workspace *work);

#endif
