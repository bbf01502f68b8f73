/* A function's values at the nodes of the collocation rule, as one vector. For vector code. */
#ifndef HZ_LIKELIHOOD_CLOCKS_NODES_H
#define HZ_LIKELIHOOD_CLOCKS_NODES_H

#include "likelihood/general/quadrature/collocation.h"
#include "likelihood/simd.h"

#include <stddef.h>

/* Where the registers are narrower, the compiler splits these vectors. Only inline functions take them by value. */
typedef double hz_nodes __attribute__((vector_size(HZ_STEP_NODES * sizeof(double)), aligned(sizeof(hz_lanes))));

enum { HZ_NODE_REGISTERS = HZ_STEP_NODES / HZ_LANES };

typedef union hz_node_registers {
    hz_nodes nodes;
    hz_lanes lanes[HZ_NODE_REGISTERS];
} hz_node_registers;

HZ_INLINE hz_nodes hz_at_all_nodes(double value) {
    return value - (hz_nodes){0};
}

HZ_INLINE hz_nodes hz_nodes_exp(hz_nodes x) {
    hz_node_registers split = {x};
    for (size_t r = 0; r < HZ_NODE_REGISTERS; r++) split.lanes[r] = hz_exp(split.lanes[r]);
    return split.nodes;
}

HZ_INLINE hz_nodes hz_nodes_log(hz_nodes x) {
    hz_node_registers split = {x};
    for (size_t r = 0; r < HZ_NODE_REGISTERS; r++) split.lanes[r] = hz_ln(split.lanes[r]);
    return split.nodes;
}

/* One register with the same sum. */
HZ_INLINE hz_lanes hz_nodes_fold(hz_nodes x) {
    hz_node_registers split = {x};
    for (size_t r = 1; r < HZ_NODE_REGISTERS; r++) split.lanes[0] += split.lanes[r];
    return split.lanes[0];
}

HZ_INLINE double hz_nodes_sum(hz_nodes x) {
    return hz_lane_sum(hz_nodes_fold(x));
}

/* An hz_collocation, by node. */
typedef struct hz_node_rule {
    hz_nodes nodes, complements, weights; /* a complement is 1 - node */
    hz_nodes after[HZ_STEP_NODES];        /* [j]: what the value at node j adds to each node's integral up to 1 */
    hz_nodes tail[2];
} hz_node_rule;

/* From each node to the end. */
HZ_INLINE hz_nodes hz_integrals_after(const hz_node_rule *rule, hz_nodes values) {
    hz_nodes even = rule->after[0] * values[0], odd = rule->after[1] * values[1];
    for (size_t j = 2; j < HZ_STEP_NODES; j += 2) {
        even += rule->after[j] * values[j];
        odd += rule->after[j + 1] * values[j + 1];
    }
    return even + odd;
}

/* Equation (6) of docs/methods/general-engine.md. False for NaN. */
HZ_INLINE bool hz_is_resolved(const hz_node_rule *rule, hz_nodes values, double size) {
    return fabs(hz_nodes_sum(rule->tail[0] * values)) + 0.125 * fabs(hz_nodes_sum(rule->tail[1] * values)) <=
           2e-4 * size;
}

#endif
