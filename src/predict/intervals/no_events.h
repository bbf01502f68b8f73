/* Intervals for a multiplier of an intensity that the fit holds near zero for want of events: a whole baseline, a piece
 * of one, or the log ratio of a proportional transition. Its logarithm has no normal approximation.
 *
 * With no events observed, Lancaster's mid-p confidence distribution of their expected number mu is
 * P(mu > x) = exp(-x) / 2 for x > 0, and the other half at 0. Its 97.5% point is 3, the "rule of three". The fit's own
 * expected number m is minus the score in the logarithm of the multiplier, so mu multiplies the estimate by 1 + mu / m.
 */
#ifndef HZ_PREDICT_INTERVALS_NO_EVENTS_H
#define HZ_PREDICT_INTERVALS_NO_EVENTS_H

#include "fit/result.h"

typedef struct hz_eventless {
    size_t first, count;         /* its parameters */
    const hz_baseline *baseline; /* for a whole baseline; NULL for one parameter that adds to the log intensity */
    double expected;             /* m */
} hz_eventless;

/* A new array, or NULL when memory runs out. */
hz_eventless *hz_eventless_list(const hz_fit *fit, size_t *count);

/* The quantile of mu that corresponds to the standard normal quantile z, and 1 + mu / m there. */
double hz_no_events_limit(double z);
double hz_eventless_factor(const hz_eventless *multiplier, double z);

/* Sets its part of `drawn` from that of `estimates`. */
void hz_eventless_draw(const hz_eventless *multiplier, double z, const double *estimates, double *drawn);

/* The first parameter without events that is none of these, as a level of a factor is; or HZ_NONE. */
size_t hz_first_eventless_level(const hz_fit *fit);

#endif
