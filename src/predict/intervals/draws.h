/* The parametric bootstrap of the estimates: p* = p + L z, with p the working parameters, L L' their covariance (by
 * Cholesky's factorization) and z independent standard normal variables.
 *
 * To first order, an average over many levels depends on their effects b only through the mean of b with the weights
 * share * exp(b). So the levels of a pool move together, by the draw of that mean, at a cost that is linear in them. */
#ifndef HZ_PREDICT_INTERVALS_DRAWS_H
#define HZ_PREDICT_INTERVALS_DRAWS_H

#include "predict/intervals/no_events.h"

enum { HZ_MOST_DRAWN = 5000 };

typedef struct hz_draws {
    const hz_fit *fit;
    double *estimates, *drawn; /* extended */
    size_t *indices, count;    /* of the parameters that vary */
    double *factor;            /* of their covariance: lower triangular */
    double *deviations, *normals;
    hz_eventless *eventless;
    size_t eventless_count;
    double **pooled; /* by wide term: NULL, or those weights by level; 0 for a level that is drawn by itself */
} hz_draws;

/* Draws the dense parameters, and the extended ones for which `used` is set. `pools` has, by wide factor, NULL or the
 * shares of the levels that are pooled unless they are used. Clear the draws in any case. */
hz_status hz_draws_init(hz_context *context, const hz_fit *fit, const bool *used, const double *const *pools,
                        hz_draws *draws);
void hz_draws_clear(hz_draws *draws);

/* Draw number `index` of a seed, whichever rank asks. It lasts until the next call. Spline coefficients may be
 * negative: the intensity is cut off at zero, since cutting each coefficient would lift the whole curve. */
const double *hz_draw(hz_draws *draws, uint64_t seed, uint64_t index);

#endif
