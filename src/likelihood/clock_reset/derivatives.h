/* The second pass over a batch: the derivatives of equation (6). */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_DERIVATIVES_H
#define HZ_LIKELIHOOD_CLOCK_RESET_DERIVATIVES_H

#include "likelihood/clock_reset/workspace.h"

#define hz_differentiate_paths HZ_SIMD_NAME(hz_differentiate_paths)
#define hz_add_entry_term HZ_SIMD_NAME(hz_add_entry_term)

/* Both add to the batch's derivatives in the c_kj and eta_k, and those in two c_kj to the block's sums. */

/* For log W, after hz_sum_paths, and while the batch's derivatives are still 0. */
void hz_differentiate_paths(hz_reset_workspace *work);

/* Returns r_01 A_01(e) + r_02 A_02(e), which conditions on being healthy at entry; 0 for those who were not. */
hz_lanes hz_add_entry_term(hz_reset_workspace *work, bool differentiating);

#endif
