/* What not knowing the kappas adds to the covariance under `smoothing: marginal`.
 *
 * With p(k) and V(k) the estimate and its covariance on the quadratic model at a curve's kappa k, and k0 the kappa in
 * force, the curve adds the positive part of
 *
 *     E[ V(k) + (p(k) - p(k0)) (p(k) - p(k0))' ] - V(k0),
 *
 * the mean being over the posterior of k: the marginal likelihood times a flat prior on the standard deviation
 * k^(-1/2). Unlike a first-order correction, this does not vanish when the chosen curve is a straight line. */
#ifndef HZ_FIT_INFERENCE_BANDS_KAPPA_POSTERIOR_H
#define HZ_FIT_INFERENCE_BANDS_KAPPA_POSTERIOR_H

#include "fit/smoothing/spectrum.h"

/* The lowest log kappa that the prior reaches, over the kappa in force. */
double hz_kappa_prior_end(const hz_spectrum *spectrum, size_t penalty);

/* Adds the term of the curve that the spectrum is set to, as below. False when memory runs out. */
bool hz_add_one_kappa_posterior(const hz_spectrum *spectrum, size_t penalty, double *variance);

/* Adds the terms of the chosen kappas to `variance`, [dense_count][dense_count] in working parameters. It needs the
 * fitter's undamped step and its factor. */
hz_status hz_add_kappa_posterior(hz_fitter *fitter, double *variance);

#endif
