/* The loop over the SIMD batches of a block. */
#ifndef HZ_LIKELIHOOD_GENERAL_BATCHES_H
#define HZ_LIKELIHOOD_GENERAL_BATCHES_H

#include "likelihood/general/workspace.h"

/* The log-likelihood of the workspace's batch; -INFINITY if it cannot be had. Adds its derivatives to the workspace's
 * if the evaluation asks for them. */
typedef hz_lanes hz_batch_method(hz_workspace *work);

#define hz_evaluate_batches HZ_SIMD_NAME(hz_evaluate_batches)
#define hz_send_counts HZ_SIMD_NAME(hz_send_counts)

/* Adds to the evaluation. `method` is used for all batches but sojourns in one state. False for want of memory. */
bool hz_evaluate_batches(hz_workspace *work, const hz_segments *segments, hz_evaluation *evaluation,
                         hz_batch_method *method);

/* Gives the evaluation's receiver, if it has one, N and E of equation (12) for one intensity over a step. */
void hz_send_counts(const hz_workspace *work, const hz_time_step *step, const hz_step_intensity *intensity,
                    hz_lanes events, hz_lanes exposure);

#endif
