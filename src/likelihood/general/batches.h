/* The loop over the SIMD batches of a block. */
#ifndef HZ_LIKELIHOOD_GENERAL_BATCHES_H
#define HZ_LIKELIHOOD_GENERAL_BATCHES_H

#include "likelihood/general/workspace.h"

/* The log-likelihood of the workspace's batch; -INFINITY if it cannot be had. Adds its derivatives to the workspace's
 * if the evaluation asks for them. */
typedef hz_lanes hz_batch_method(hz_workspace *work);

#define hz_evaluate_batches HZ_SIMD_NAME(hz_evaluate_batches)

/* Adds to the evaluation. `method` is used for all batches but sojourns in one state. False for want of memory. */
bool hz_evaluate_batches(hz_workspace *work, const hz_segments *segments, hz_evaluation *evaluation,
                         hz_batch_method *method);

#endif
