/* The log-likelihood of sojourns: minus the integrals of the intensities out of their states. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_SOJOURN_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_SOJOURN_H

#include "likelihood/time_dependent/workspace.h"

#define hz_add_sojourns HZ_SIMD_NAME(hz_add_sojourns)
#define hz_moments_to_pairs HZ_SIMD_NAME(hz_moments_to_pairs)

/* Returns the weighted log-likelihoods of a run's pieces, summed within the lanes, and adds their derivatives. */
hz_lanes hz_add_sojourns(hz_time_workspace *work, const hz_sojourn_run *run, const uint16_t *intervals);

/* Once a block: adds the second derivatives in the time variables that were summed as moments. */
void hz_moments_to_pairs(const hz_time_workspace *work);

#endif
