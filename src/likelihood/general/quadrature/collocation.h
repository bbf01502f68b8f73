/* Gauss-Legendre collocation on [0, 1], the implicit Runge-Kutta method of order 16 in equation (5). The rule
 * integrates the polynomial through a function's values at the nodes: `weights` and `before` are its Butcher
 * tableau. */
#ifndef HZ_LIKELIHOOD_GENERAL_QUADRATURE_COLLOCATION_H
#define HZ_LIKELIHOOD_GENERAL_QUADRATURE_COLLOCATION_H

#include <stddef.h>

enum { HZ_STEP_NODES = 8, HZ_HALF_NODES = HZ_STEP_NODES / 2 };

/* Each row holds one factor for each node's value. */
typedef struct hz_collocation {
    double nodes[HZ_STEP_NODES];
    double weights[HZ_STEP_NODES];               /* the integral from 0 to 1 */
    double before[HZ_STEP_NODES][HZ_STEP_NODES]; /* from 0 to node i */
    double after[HZ_STEP_NODES][HZ_STEP_NODES];  /* from node i to 1 */
    double tail[2][HZ_STEP_NODES]; /* the coefficients of the last Legendre polynomial and the last but one */
    /* `before` less half of `weights` changes sign when the nodes are reversed. These are its parts that act on the
     * sums and on the differences of the values at mirrored nodes. */
    double on_sums[HZ_HALF_NODES][HZ_HALF_NODES], on_differences[HZ_HALF_NODES][HZ_HALF_NODES];
    double midpoint[1], pair[2]; /* the nodes of the rules for constants and for cubics, whose weights are equal */
} hz_collocation;

void hz_collocation_init(hz_collocation *rule);

/* The nodes of the Gauss-Legendre rule with 1, 2 or HZ_STEP_NODES of them. */
static inline const double *hz_rule_nodes(const hz_collocation *rule, size_t count) {
    return count == 1 ? rule->midpoint : count == 2 ? rule->pair : rule->nodes;
}

#endif
