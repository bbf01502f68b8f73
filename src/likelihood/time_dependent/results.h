/* From a workspace's sums in the variables to an evaluation's derivatives in the local parameters. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_RESULTS_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_RESULTS_H

#include "likelihood/time_dependent/workspace.h"

#define hz_start_sums HZ_SIMD_NAME(hz_start_sums)
#define hz_write_targets HZ_SIMD_NAME(hz_write_targets)
#define hz_write_totals HZ_SIMD_NAME(hz_write_totals)

/* Works out what the workspace's evaluation asks for, and zeroes the sums. False when memory runs out. */
bool hz_start_sums(hz_time_workspace *work, const hz_sections *sections);

/* Writes what was kept apart for `count` targets, and zeroes it. `places` are theirs in the evaluation, or NULL for
 * their own numbers. */
void hz_write_targets(const hz_time_workspace *work, const uint16_t *places, size_t count);

/* Writes the gradient and the Hessian. */
void hz_write_totals(const hz_time_workspace *work);

#endif
