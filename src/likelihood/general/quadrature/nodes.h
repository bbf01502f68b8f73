/* Functions of time over one step, held as their values at the nodes of the collocation rule. For vector code. */
#ifndef HZ_LIKELIHOOD_GENERAL_QUADRATURE_NODES_H
#define HZ_LIKELIHOOD_GENERAL_QUADRATURE_NODES_H

#include "likelihood/general/quadrature/collocation.h"
#include "likelihood/simd.h"

#include <float.h>

HZ_INLINE hz_lanes hz_weighted_sum(const double factors[HZ_STEP_NODES], const hz_lanes values[HZ_STEP_NODES]) {
    hz_lanes even = factors[0] * values[0], odd = factors[1] * values[1];
    for (size_t i = 2; i < HZ_STEP_NODES; i += 2) {
        even += factors[i] * values[i];
        odd += factors[i + 1] * values[i + 1];
    }
    return even + odd;
}

/* `count` is 1, 2 or HZ_STEP_NODES. */
HZ_INLINE hz_lanes hz_node_dot(const hz_lanes *a, const hz_lanes *b, size_t count) {
    hz_lanes sum = a[0] * b[0];
    if (count == 1) return sum;
    hz_lanes odd = a[1] * b[1];
    for (size_t i = 2; count > 2 && i < HZ_STEP_NODES; i += 2) {
        sum += a[i] * b[i];
        odd += a[i + 1] * b[i + 1];
    }
    return sum + odd;
}

HZ_INLINE void hz_fill_lanes(hz_lanes *values, size_t count, hz_lanes value) {
    for (size_t i = 0; i < count; i++) values[i] = value;
}

typedef enum hz_sense { HZ_FORWARD, HZ_BACKWARD } hz_sense;

/* Equation (5): `start` plus the integrals of `slope` from the step's start to each node, or backward from each node to
 * its end. Returns the integral over the whole step. The symmetry of the nodes saves half of the products. */
HZ_INLINE hz_lanes hz_integrate_to_nodes(const hz_collocation *rule, hz_sense sense, hz_lanes start,
                                         const hz_lanes slope[HZ_STEP_NODES], hz_lanes values[HZ_STEP_NODES]) {
    hz_lanes sums[HZ_HALF_NODES], differences[HZ_HALF_NODES], total = -hz_splat(0);
    for (size_t j = 0; j < HZ_HALF_NODES; j++) {
        sums[j] = slope[j] + slope[HZ_STEP_NODES - 1 - j];
        differences[j] = slope[j] - slope[HZ_STEP_NODES - 1 - j];
        total += rule->weights[j] * sums[j];
    }
    const hz_lanes middle = start + 0.5 * total;
    for (size_t i = 0; i < HZ_HALF_NODES; i++) {
        hz_lanes odd = -hz_splat(0), even = odd;
        for (size_t j = 0; j < HZ_HALF_NODES; j++) {
            odd += rule->on_sums[i][j] * sums[j];
            even += rule->on_differences[i][j] * differences[j];
        }
        even = middle + (sense == HZ_FORWARD ? 1 : -1) * even;
        values[sense == HZ_FORWARD ? i : HZ_STEP_NODES - 1 - i] = even + odd;
        values[sense == HZ_FORWARD ? HZ_STEP_NODES - 1 - i : i] = even - odd;
    }
    return total;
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
