/* The posterior counts of equation (12): with p b = 1, the transition from h to j has over a step
 *     N = the integral of p_h alpha_hj b_j,     E = the integral of p_h alpha_hj b_h.
 * They are the E-step of the EM algorithm for a Markov process, and N - E is the score of a multiplier on alpha_hj. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_POSTERIOR_COUNTS_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_POSTERIOR_COUNTS_H

#include "likelihood/general/markov/kolmogorov.h"

#define hz_count_step HZ_SIMD_NAME(hz_count_step)
#define hz_count_jump HZ_SIMD_NAME(hz_count_jump)
#define hz_send_states HZ_SIMD_NAME(hz_send_states)

/* Both send the counts of the current step and take p over it, multiplying it by `scale`. The first follows
 * hz_kolmogorov_backward. The second is for an exact transition, and `late` is b just after it. */
void hz_count_step(const hz_workspace *work, const hz_kolmogorov *ode, const hz_time_step *step, hz_lanes *vector,
                   hz_lanes scale);
void hz_count_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                   hz_lanes scale);

/* Sends the posterior p_h b_h of each state at the end of a stretch. */
void hz_send_states(const hz_workspace *work, size_t stretch, const hz_lanes *forward, const hz_lanes *backward);

#endif
