/* One step's share of the gradient and Hessian (8), by adjoint and forward sensitivity analysis.
 *
 * With p the forward vector, b the backward one and p b = 1, a change dQ in the intensities changes the
 * log-likelihood by the integral of p dQ b. Differentiating that again needs the sensitivity p_j of p in each
 * direction j, which follows
 *     p_j' = p_j Q + p Q_j                                                                                 (9)
 * and is carried along with p; that of b would only give the transpose. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_SENSITIVITY_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_SENSITIVITY_H

#include "likelihood/general/markov/fundamental_matrix.h"

/* One term's part of Q_j: the derivative of one intensity in one direction. */
typedef struct hz_perturbation {
    hz_node_values gain;                                 /* Q_j b at the origin, times the node's weight and S */
    hz_lanes gain_from_start[HZ_MAX_FUNDAMENTAL_STATES]; /* the integral of U times that, by place */
    const hz_lanes *slope;
    size_t intensity, from, direction;
    size_t next; /* the next one with the same direction, or HZ_NONE */
} hz_perturbation;

typedef struct hz_markov_scratch {
    hz_kolmogorov ode;
    hz_fundamental_matrix fundamental;
    size_t perturbation_count;
    hz_perturbation perturbations[]; /* room for every term; then, by direction, the index of its first */
} hz_markov_scratch;

static inline size_t hz_markov_scratch_size(const hz_graph *graph) {
    return sizeof(hz_markov_scratch) + hz_most_terms(graph) * sizeof(hz_perturbation) +
           hz_most_directions(graph) * sizeof(size_t);
}

#define hz_differentiate_step HZ_SIMD_NAME(hz_differentiate_step)
#define hz_differentiate_jump HZ_SIMD_NAME(hz_differentiate_jump)

/* Both take p and its sensitivities over the current step, multiplying them by `scale`. The first follows
 * hz_kolmogorov_backward. The second is for an exact transition, and `late` is b just after it. */
void hz_differentiate_step(hz_workspace *work, hz_lanes *vector, hz_lanes scale);
void hz_differentiate_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale);

#endif
