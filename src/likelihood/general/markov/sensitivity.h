/* One step's share of the gradient and Hessian (8), by adjoint and forward sensitivity analysis.
 *
 * With p the forward vector, b the backward one and p b = 1, a change dQ in the intensities changes the
 * log-likelihood by the integral of p dQ b. Differentiating that again needs the sensitivity p_j of p in each
 * direction j, which follows
 *     p_j' = p_j Q + p Q_j                                                                                 (9)
 * and is carried along with p; that of b would only give the transpose. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_SENSITIVITY_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_SENSITIVITY_H

#include "likelihood/general/intensities/derivatives.h"
#include "likelihood/general/markov/fundamental_matrix.h"

/* One term's part of Q_j: the derivative of one intensity in one direction. */
typedef struct hz_perturbation {
    hz_node_values gain;                                 /* Q_j b at the origin, times the node's weight and S */
    hz_lanes gain_from_start[HZ_MAX_FUNDAMENTAL_STATES]; /* the integral of U times that, by place */
    hz_lanes total_gain; /* the sum of `gain`, where that has been replaced: see triangular.h */
    const hz_lanes *slope;
    size_t intensity, from, to, direction;
    size_t next; /* the next one with the same direction, or HZ_NONE */
} hz_perturbation;

enum { HZ_ORDERED_DIRECTIONS = 6 };

typedef struct hz_markov_scratch {
    hz_kolmogorov ode;
    hz_fundamental_matrix fundamental;
    hz_node_values ordered[HZ_MAX_STATES][HZ_ORDERED_DIRECTIONS]; /* sensitivities, by place: see triangular.h */
    size_t perturbation_count;
    size_t first_from[HZ_MAX_STATES + 1]; /* the perturbations are in the order of their origins' places */
    hz_perturbation perturbations[]; /* room for every term; then, by direction, the index of its first; then a list of
                                        directions */
} hz_markov_scratch;

static inline size_t hz_markov_scratch_size(const hz_graph *graph) {
    return sizeof(hz_markov_scratch) + hz_most_terms(graph) * sizeof(hz_perturbation) +
           2 * hz_most_directions(graph) * sizeof(size_t);
}

HZ_INLINE void hz_add_gain_tile(const hz_derivatives *derivatives, size_t d, const hz_perturbation *tile, size_t width,
                                const hz_node_values values, const hz_lanes *start) {
    hz_lanes *pairs[4], even[4], odd[4];
    for (size_t k = 0; k < width; k++) {
        pairs[k] = hz_hessian_pair(derivatives, d, tile[k].direction);
        even[k] = odd[k] = -hz_splat(0);
        if (start) even[k] = *start * tile[k].total_gain;
    }
    for (size_t i = 0; i < HZ_STEP_NODES; i += 2)
        for (size_t k = 0; k < width; k++) {
            even[k] += values[i] * tile[k].gain[i];
            odd[k] += values[i + 1] * tile[k].gain[i + 1];
        }
    for (size_t k = 0; k < width; k++) *pairs[k] += even[k] + odd[k];
}

/* Adds the terms p_j Q_k b of direction d with the perturbations out of one place, where its sensitivity has these
 * `values`. With a `start`, they are its derivatives instead, and the gains are integrated. */
HZ_INLINE void hz_add_gain_pairs(const hz_derivatives *derivatives, const hz_markov_scratch *scratch, size_t d,
                                 size_t place, const hz_node_values values, const hz_lanes *start) {
    const hz_perturbation *next = scratch->perturbations + scratch->first_from[place],
                          *end = scratch->perturbations + scratch->first_from[place + 1];
    for (; end - next >= 4; next += 4) hz_add_gain_tile(derivatives, d, next, 4, values, start);
    for (; next < end; next++) hz_add_gain_tile(derivatives, d, next, 1, values, start);
}

#define hz_differentiate_step HZ_SIMD_NAME(hz_differentiate_step)
#define hz_differentiate_jump HZ_SIMD_NAME(hz_differentiate_jump)

/* Both take p and its sensitivities over the current step, multiplying them by `scale`. The first follows
 * hz_kolmogorov_backward. The second is for an exact transition, and `late` is b just after it. After the
 * `last` step of a segment neither is wanted. */
void hz_differentiate_step(hz_workspace *work, hz_lanes *vector, hz_lanes scale);
void hz_differentiate_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale, bool last);

#endif
