/* A `pspline` is not penalized for its trend, and with a handful of events, or none that are seen, the likelihood may
 * go on rising as the trend steepens. Only then does the curve get a weak prior, which counts as part of the data:
 *
 *     last coefficient - first coefficient ~ Normal(0, 5^2).
 *
 * That allows an intensity to change by a factor of 20,000 over the follow-up; adult mortality changes by 1,000. */
#ifndef HZ_FIT_OPTIMIZER_PRIORS_TREND_PRIOR_H
#define HZ_FIT_OPTIMIZER_PRIORS_TREND_PRIOR_H

#include "fit/optimizer/penalty.h"

enum { HZ_TREND_SD = 5 };

/* The log density, up to a constant, over the curves that have the prior. */
double hz_trend_prior(const hz_penalties *penalties, const double *parameters);

/* Adds its first derivatives to the gradient, and minus its second to the information. */
void hz_trend_prior_add_derivatives(const hz_penalties *penalties, const double *parameters, double *gradient,
                                    hz_matrix *information);

#endif
