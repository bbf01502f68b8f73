/* A segment spent in one state h. Its log-likelihood is minus the integral of the sum over j of alpha_hj. */
#ifndef HZ_LIKELIHOOD_GENERAL_SOJOURN_H
#define HZ_LIKELIHOOD_GENERAL_SOJOURN_H

#include "likelihood/general/workspace.h"

#define hz_sojourn_loglik HZ_SIMD_NAME(hz_sojourn_loglik)

static inline bool hz_is_sojourn(const hz_segment_batch *batch) {
    return batch->stretch_count == 1 && hz_one_state(batch->stretches->during) && !batch->stretches->origins &&
           !batch->stretches->emits;
}

/* As an hz_batch_method, but it may add its derivatives straight to the evaluation, with these weights. */
hz_lanes hz_sojourn_loglik(hz_workspace *work, hz_lanes weights);

#endif
