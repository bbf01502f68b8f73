/* The sensitivities (9) where a step's states form no cycle, so that the intensity matrix is triangular. Each state is
 * solved once, in order, and only if the direction reaches it.
 *
 * A final state leads to no other of the step's. Its sensitivity u_j is needed only in the integrals of u_j times a
 * gain. These are taken by parts, as those of u_j' times the integral of the gain, which all directions share. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_TRIANGULAR_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_TRIANGULAR_H

#include "likelihood/general/markov/sensitivity.h"

#define hz_advance_in_order HZ_SIMD_NAME(hz_advance_in_order)

/* Takes the sensitivities of some directions, and of those of the plain splines, over the step, multiplying them by
 * `scale`, and adds their terms p_j Q_k b to the Hessian. `first_perturbations` is by direction, and `forward` is u.
 * This uses up the perturbations' gains. */
void hz_advance_in_order(const hz_workspace *work, const size_t *directions, size_t count,
                         const size_t *first_perturbations, hz_node_values *forward, hz_lanes scale);

#endif
