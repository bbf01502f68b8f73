/* The first pass over a batch: the sum W of equation (5). */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_PATHS_H
#define HZ_LIKELIHOOD_CLOCK_RESET_PATHS_H

#include "likelihood/clock_reset/workspace.h"

#define hz_sum_paths HZ_SIMD_NAME(hz_sum_paths)

/* Sets the workspace's `total` and `shift`, and leaves the paths in its groups. The total is NaN in a lane whose
 * intensities are not finite, or too large to step through. False for want of memory. */
bool hz_sum_paths(hz_reset_workspace *work);

#endif
