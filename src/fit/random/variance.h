/* The variance v of each random effect, chosen to maximize the Laplace marginal likelihood (fit/smoothing/marginal.h).
 *
 * With b the effects of its n levels, V their covariance, u = b / v and P = 1 / v - V / v^2, the criterion has the
 * slope
 *
 *     (u'u - (1 + c) trace(P)) / 2
 *
 * in v. On the quadratic model c is 0. It allows for the information changing as the estimates move with v, and
 * matters where levels have few events. */
#ifndef HZ_FIT_RANDOM_VARIANCE_H
#define HZ_FIT_RANDOM_VARIANCE_H

#include "fit/optimizer/fitter.h"

/* A standard deviation of 0 is computed as the first. */
#define HZ_LEAST_RANDOM_SD 1e-5
#define HZ_MOST_RANDOM_SD 100.0

/* Gives the variances the model file's values, or their usual start. */
void hz_random_variances_start(hz_fitter *fitter);

/* Gives them the values of a finished fit. */
void hz_random_variances_set(hz_fitter *fitter, const hz_estimate *estimate);

bool hz_any_variance_estimated(const hz_layout *layout);

/* Moves the variances that are not fixed towards the maximum on the quadratic model, with a pass for each c that is out
 * of date. One that would gain less than `tolerance` stays. The fitter's step must be undamped; afterwards it is solved
 * afresh, and may not exist. The trial expansion is overwritten. */
hz_status hz_random_variances_update(hz_fitter *fitter, double tolerance, bool *changed);

/* By effect: trace(P), from the fitter's factor. The trial expansion is overwritten. */
void hz_random_traces(hz_fitter *fitter, double *traces);

/* log|H| / 2, from a factor of H. The trial expansion's diagonal is overwritten. */
double hz_half_log_determinant(hz_fitter *fitter, const hz_matrix *factor);

#endif
