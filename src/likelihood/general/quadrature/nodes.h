/* Functions of time over one step, held as their values at the nodes of the collocation rule. For vector code. */
#ifndef HZ_LIKELIHOOD_GENERAL_QUADRATURE_NODES_H
#define HZ_LIKELIHOOD_GENERAL_QUADRATURE_NODES_H

#include "likelihood/general/quadrature/collocation.h"
#include "likelihood/simd.h"

#include <float.h>

HZ_INLINE hz_lanes hz_weighted_sum(const double factors[HZ_STEP_NODES], const hz_lanes values[HZ_STEP_NODES]) {
    hz_lanes sum = factors[0] * values[0];
    for (size_t i = 1; i < HZ_STEP_NODES; i++) sum += factors[i] * values[i];
    return sum;
}

/* `count` is HZ_STEP_NODES, or 1 for an instant. */
HZ_INLINE hz_lanes hz_node_dot(const hz_lanes *a, const hz_lanes *b, size_t count) {
    hz_lanes sum = a[0] * b[0];
    if (count == 1) return sum;
    for (size_t i = 1; i < HZ_STEP_NODES; i++) sum += a[i] * b[i];
    return sum;
}

HZ_INLINE void hz_fill_lanes(hz_lanes *values, size_t count, hz_lanes value) {
    for (size_t i = 0; i < count; i++) values[i] = value;
}

/* Equation (5): the values at the nodes, from the derivatives there. */
HZ_INLINE void hz_integrate_to_nodes(const double partial[HZ_STEP_NODES][HZ_STEP_NODES], hz_lanes start,
                                     const hz_lanes slope[HZ_STEP_NODES], hz_lanes values[HZ_STEP_NODES]) {
    for (size_t i = 0; i < HZ_STEP_NODES; i++) {
        hz_lanes sum = start;
        for (size_t j = 0; j < HZ_STEP_NODES; j++) sum += partial[i][j] * slope[j];
        values[i] = sum;
    }
}

/* The error estimate (6) for the integral of a function, in units of the tolerance:
 *     (|c_7| + |c_6| / 8) / (2e-4 |size|),
 * where c_n is its Legendre coefficient of degree n on the step. Both are used, since one may vanish by symmetry.
 * The error of the integral is about their square, so a value of 1 leaves some 1e-10 of `size`. It goes as the
 * seventh power of the step's length. */
HZ_INLINE hz_lanes hz_quadrature_error(const hz_collocation *rule, const hz_lanes values[HZ_STEP_NODES],
                                       hz_lanes size) {
    hz_lanes tail =
        hz_abs(hz_weighted_sum(rule->tail[0], values)) + 0.125 * hz_abs(hz_weighted_sum(rule->tail[1], values));
    return tail / (2e-4 * hz_abs(size) + DBL_MIN);
}

#endif
