/* Gauss-Legendre collocation on [0, 1], the implicit Runge-Kutta method of order 16 in equation (5). The rule
 * integrates the polynomial through a function's values at the nodes: `weights` and `before` are its Butcher
 * tableau. */
#ifndef HZ_LIKELIHOOD_GENERAL_QUADRATURE_COLLOCATION_H
#define HZ_LIKELIHOOD_GENERAL_QUADRATURE_COLLOCATION_H

enum { HZ_STEP_NODES = 8 };

/* Each row holds one factor for each node's value. */
typedef struct hz_collocation {
    double nodes[HZ_STEP_NODES];
    double weights[HZ_STEP_NODES];               /* the integral from 0 to 1 */
    double before[HZ_STEP_NODES][HZ_STEP_NODES]; /* from 0 to node i */
    double after[HZ_STEP_NODES][HZ_STEP_NODES];  /* from node i to 1 */
    double tail[2][HZ_STEP_NODES]; /* the coefficients of the last Legendre polynomial and the last but one */
} hz_collocation;

void hz_collocation_init(hz_collocation *rule);

#endif
