/* The derivatives that one step contributes.
 *
 * With p the forward vector, b the backward one and p b = 1, a change dQ in the intensities changes the likelihood in
 * the proportion of the integral of p dQ b. Differentiating that again needs the sensitivity of p in each direction,
 * which is carried along with p; that of b would only give the transpose. */
#ifndef HZ_LIKELIHOOD_GENERAL_SENSITIVITY_H
#define HZ_LIKELIHOOD_GENERAL_SENSITIVITY_H

#include "likelihood/general/flow.h"

/* A staged term, as the sensitivities see it. */
typedef struct hz_lever {
    hz_node_values gain; /* of the likelihood, per unit of u in the state of origin */
    const hz_lanes *slope;
    size_t rate, from, direction;
    size_t next; /* the next lever with the same direction, or HZ_NONE */
} hz_lever;

typedef struct hz_markov_scratch {
    hz_flow flow;
    size_t lever_count;
    hz_lever levers[]; /* room for every term; then, by direction, the index of its first lever */
} hz_markov_scratch;

static inline size_t hz_markov_scratch_size(const hz_graph *graph) {
    return sizeof(hz_markov_scratch) + hz_most_terms(graph) * sizeof(hz_lever) +
           hz_most_directions(graph) * sizeof(size_t);
}

#define hz_differentiate_flow HZ_SIMD_NAME(hz_differentiate_flow)
#define hz_differentiate_jump HZ_SIMD_NAME(hz_differentiate_jump)

/* Both take p and its sensitivities over the staged step, multiplying them by `scale`. The first follows
 * hz_flow_backward. In the second, `late` is b just after the instant. */
void hz_differentiate_flow(hz_workspace *work, hz_lanes *vector, hz_lanes scale);
void hz_differentiate_jump(hz_workspace *work, const hz_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale);

#endif
