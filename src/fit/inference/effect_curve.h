/* The log hazard ratio of a smooth or varying term along its covariate or along time; and of the time since a state was
 * entered. */
#ifndef HZ_FIT_INFERENCE_EFFECT_CURVE_H
#define HZ_FIT_INFERENCE_EFFECT_CURVE_H

#include "fit/result.h"

enum { HZ_EFFECT_POINTS = 61 };

/* A smooth term is relative to its mean over the cohort; a varying one is for one unit of its covariate. A curve in
 * duration is relative to its middle point. */
typedef struct hz_effect_curve {
    const char *name;    /* the term's; for a varying term, the design column's */
    size_t term, column; /* `column` is HZ_NONE for a smooth term, and both are for a curve in duration */
    size_t transition;
    double at[HZ_EFFECT_POINTS], value[HZ_EFFECT_POINTS];
    double covariance[HZ_EFFECT_POINTS][HZ_EFFECT_POINTS]; /* NaN if the fit has none */
    double edf;
    size_t penalty; /* HZ_NONE if it has none */
} hz_effect_curve;

/* One curve for each smooth term, each design column of a varying term, each smooth duration, and each baseline with
 * `clock: reset` that has a shape and no strata; in a new array. */
hz_status hz_effect_curves(hz_context *context, const hz_fit *fit, hz_effect_curve **curves, size_t *count);

#endif
