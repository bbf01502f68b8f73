/* A frailty multiplies a subject's intensities on some transitions by exp(sd z), with z standard normal.
 *
 * The working parameter is sd with either sign. The likelihood is even in it, so 0 is no boundary for the optimizer but
 * an ordinary stationary point, and the maximum wherever the data show no frailty. */
#ifndef HZ_MODEL_FRAILTY_H
#define HZ_MODEL_FRAILTY_H

#include "model/layout.h"

#include <math.h>

/* The largest standard deviation at which the likelihood is computed, and its number of nodes. */
enum { HZ_MAX_FRAILTY_SD = 5, HZ_MOST_FRAILTY_NODES = 255 };

static inline bool hz_has_frailty(const hz_model *model) {
    return model->frailty.line > 0;
}

/* The reported value. What the iterations leave of a zero is a zero. */
static inline double hz_frailty_sd(double working) {
    return fabs(working) < 1e-4 ? 0 : fabs(working);
}

/* The size of the Gauss-Hermite rule. The integrand is least normal for a subject with no event or one, and then more
 * so the larger sd is. This keeps the rule's error in such a log-likelihood below 1e-8 up to sd = 4. */
static inline size_t hz_frailty_node_count(double sd) {
    return (size_t)(5 + 10 * sd + 8 * sd * sd) | 1;
}

/* Whether one subject can make two transitions that have the frailty, or one of them twice. */
bool hz_frailty_is_replicated(const hz_model *model);

#endif
