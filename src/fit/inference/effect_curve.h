/* The log hazard ratio of a smooth or varying term along its covariate or along time. */
#ifndef HZ_FIT_INFERENCE_EFFECT_CURVE_H
#define HZ_FIT_INFERENCE_EFFECT_CURVE_H

#include "fit/result.h"

enum { HZ_EFFECT_POINTS = 61 };

/* A smooth term is relative to its mean over the cohort; a varying one is for one unit of its covariate. */
typedef struct hz_effect_curve {
    const char *name;    /* the term's; for a varying term, the design column's */
    size_t term, column; /* `column` is HZ_NONE for a smooth term */
    double at[HZ_EFFECT_POINTS], value[HZ_EFFECT_POINTS];
    double covariance[HZ_EFFECT_POINTS][HZ_EFFECT_POINTS]; /* NaN if the fit has none */
    double edf;
    size_t penalty; /* HZ_NONE if it has none */
} hz_effect_curve;

/* One curve for each smooth term, and for each design column of a varying term, in a new array. */
hz_status hz_effect_curves(hz_context *context, const hz_fit *fit, hz_effect_curve **curves, size_t *count);

#endif
