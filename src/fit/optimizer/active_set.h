/* The maximum of a concave quadratic in a change of `values`, some of which must stay at or above zero. */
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
