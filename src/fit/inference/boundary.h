/* Variances of the coefficients of a bounded spline where there are few events or none.
 *
 * There the log-likelihood is not quadratic. Without events under its basis function, coefficient x_j enters it as
 * -E_j x_j, where E_j is the exposure: the score is -E_j and the information is 0. The inverse information is then
 * infinite, or 0 if x_j is held on its bound. For a coefficient whose score is -E_j < 0, a standard
 * deviation of x_j + 3.69 / (1.96 E_j) gives Garwood's exact Poisson limit for no events. A curve's normal
 * approximation is rejected if a coefficient has over twice that. Each
 * of the curve's that passes it then gets x_j + 1.92 / (1.96 E_j), which gives the likelihood-ratio limit.
 *
 * To that end a diagonal matrix P is added to the penalized information H; P is 0 where nothing is rejected. Under
 * `variance: robust`, E_j counts in units of the dispersion. */
#ifndef HZ_FIT_INFERENCE_BOUNDARY_H
#define HZ_FIT_INFERENCE_BOUNDARY_H

#include "fit/optimizer/fitter.h"

/* The fitter's factor holds (H + P)^-1 over the parameters that are not `held`, and `precisions` the diagonal of P.
 * Raises P where a variance is rejected, and updates the inverse. */
void hz_cap_variances(hz_fitter *fitter, const bool *held, double *precisions);

/* For a covariance that had to hold coefficients on their bound: adds to its dense corner `wider` what freeing them
 * contributes by the law of total variance, at the kappas in force. `precisions` and `corner` are scratch, and the
 * fitter's step and factor are overwritten. */
void hz_add_boundary_variance(hz_fitter *fitter, double *precisions, double *corner, double *wider);

#endif
