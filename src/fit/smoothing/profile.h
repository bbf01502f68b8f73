/* The profile of the quadratic model over one penalized curve x: every other free parameter y follows it by -H_yy^-1
 * I_yx, with I the information and H the penalized one. This gives lcv at any kappa for the curve, at a cost that
 * depends on the curve's size alone. */
#ifndef HZ_FIT_SMOOTHING_PROFILE_H
#define HZ_FIT_SMOOTHING_PROFILE_H

#include "fit/smoothing/lcv.h"

/* A quadratic in the change of the curve's coefficients. */
typedef struct hz_quadratic {
    double *gradient, *information;
} hz_quadratic;

typedef struct hz_curve_profile {
    hz_fitter *fitter;
    const hz_penalty_block *block;
    double *curve;       /* at the end of the fitter's step */
    hz_quadratic fitted; /* the log-likelihood less the other penalties, which decides where the curve goes */
    hz_quadratic scored; /* the log-likelihood alone */
    double local_kappa;  /* being scored */
    double *responses;   /* [coefficient][parameter]: how all parameters follow a change in one coefficient */
    double *products;    /* the information times the responses */
    double *factor, *work;
    bool *held;
} hz_curve_profile;

/* Clear the model even after a failure. */
bool hz_curve_profile_init(hz_curve_profile *model, hz_fitter *fitter);
void hz_curve_profile_clear(hz_curve_profile *model);

/* Builds the model around the end of the fitter's undamped step, and overwrites the fitter's factor. */
bool hz_curve_profile_set(hz_curve_profile *model, size_t penalty);

/* hz_lcv_objective under a local kappa of the curve's penalty, up to a constant; -INFINITY where there is no maximum.
 */
double hz_curve_profile_lcv(hz_curve_profile *model, double local_kappa);

#endif
