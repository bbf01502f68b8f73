/* A primal-dual active-set method (block principal pivoting) for the bound-constrained quadratic programme
 *
 *     maximize g'c - c'Hc / 2 over the change c,   subject to values[j] + c[j] >= 0 where j is bounded.
 *
 * Each round solves for the entries that are not held on their bound. It then holds those that came out below it, and
 * releases those whose gradient points inwards. */
#ifndef HZ_FIT_OPTIMIZER_ACTIVE_SET_H
#define HZ_FIT_OPTIMIZER_ACTIVE_SET_H

#include "base/memory.h"

typedef struct hz_bounded_quadratic {
    size_t size;
    const double *values;
    const bool *bounded;
    const bool *frozen; /* may not change at all */
    /* Given `change` where `held` and zeros elsewhere, fills in the rest of the maximum, and the gradient there.
     * False if the quadratic is not concave in the entries that are not held. */
    bool (*solve)(void *state, const bool *held, double *change, double *slopes);
    void *state;
} hz_bounded_quadratic;

/* `held` comes with a guess of the entries that end on their bound, and leaves with those and the frozen ones. The last
 * call of `solve` is the one that gave the answer. */
bool hz_active_set_solve(const hz_bounded_quadratic *quadratic, bool *held, double *change, double *slopes);

#endif
