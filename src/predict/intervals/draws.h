/* The parametric bootstrap of the estimates: p* = p + L z, with p the working parameters, L L' their covariance (by
 * Cholesky's factorization) and z independent standard normal variables. */
#ifndef HZ_PREDICT_INTERVALS_DRAWS_H
#define HZ_PREDICT_INTERVALS_DRAWS_H

#include "predict/intervals/no_events.h"

typedef struct hz_draws {
    const hz_fit *fit;
    double *estimates, *drawn; /* extended */
    size_t *indices, count;    /* of the parameters that vary */
    double *factor;            /* of their covariance: lower triangular */
    double *deviations, *normals;
    hz_eventless *eventless;
    size_t eventless_count;
} hz_draws;

/* Draws the dense parameters, and the extended ones for which `used` is set. Clear the draws in any case. */
hz_status hz_draws_init(hz_context *context, const hz_fit *fit, const bool *used, hz_draws *draws);
void hz_draws_clear(hz_draws *draws);

/* Draw number `index` of a seed, whichever rank asks. It lasts until the next call. Spline coefficients may be
 * negative: the intensity is cut off at zero, since cutting each coefficient would lift the whole curve. */
const double *hz_draw(hz_draws *draws, uint64_t seed, uint64_t index);

#endif
