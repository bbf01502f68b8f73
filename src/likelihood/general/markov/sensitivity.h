/* The derivatives that one step contributes.
 *
 * With p the forward vector, b the backward one and p b = 1, a change dQ in the intensities changes the likelihood in
 * the proportion of the integral of p dQ b. Differentiating that again needs the sensitivity of p in each direction,
 * which is carried along with p; that of b would only give the transpose. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_SENSITIVITY_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_SENSITIVITY_H

#include "likelihood/general/markov/kolmogorov.h"

/* A staged term, as the sensitivities see it. */
typedef struct hz_perturbation {
    hz_node_values gain; /* of the likelihood, per unit of u in the state of origin */
    const hz_lanes *slope;
    size_t intensity, from, direction;
    size_t next; /* the next lever with the same direction, or HZ_NONE */
} hz_perturbation;

typedef struct hz_markov_scratch {
    hz_kolmogorov ode;
    size_t perturbation_count;
    hz_perturbation perturbations[]; /* room for every term; then, by direction, the index of its first lever */
} hz_markov_scratch;

static inline size_t hz_markov_scratch_size(const hz_graph *graph) {
    return sizeof(hz_markov_scratch) + hz_most_terms(graph) * sizeof(hz_perturbation) +
           hz_most_directions(graph) * sizeof(size_t);
}

#define hz_differentiate_step HZ_SIMD_NAME(hz_differentiate_step)
#define hz_differentiate_jump HZ_SIMD_NAME(hz_differentiate_jump)

/* Both take p and its sensitivities over the staged step, multiplying them by `scale`. The first follows
 * hz_kolmogorov_backward. In the second, `late` is b just after the instant. */
void hz_differentiate_step(hz_workspace *work, hz_lanes *vector, hz_lanes scale);
void hz_differentiate_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale);

#endif
