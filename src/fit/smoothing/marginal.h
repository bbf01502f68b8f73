/* Kappas by maximum marginal likelihood. A penalty is the log density of a normal prior with precision S / phi, flat
 * in the directions that S leaves free, and Laplace's method integrates the parameters out:
 *
 *     marginal = (l - penalty) / phi + log|S / phi|+ / 2 - log|H / phi| / 2 + M log(2 pi) / 2.
 *
 * H = I + S is the penalized information, |.|+ the product of the positive eigenvalues, M the number of flat
 * directions, and phi the dispersion (fit/optimizer/fitter.h). Parameters that are fixed, held or on their bound are
 * conditioned on. */
#ifndef HZ_FIT_SMOOTHING_MARGINAL_H
#define HZ_FIT_SMOOTHING_MARGINAL_H

#include "fit/optimizer/fitter.h"

/* What a sample's `kappa_updates` start from. */
enum { HZ_MARGINAL_UPDATES = 40 };

/* Moves the automatic kappas towards the maximum on the quadratic model, without a pass. A kappa that would gain less
 * than `tolerance` stays. The fitter's step must be undamped; afterwards it is solved afresh, and may not exist. */
hz_status hz_marginal_update_kappas(hz_fitter *fitter, double tolerance, bool *changed);

/* At the end of the fitter's undamped step, from its factor. NaN for a model without penalties or random effects. */
hz_status hz_marginal_loglik(hz_fitter *fitter, double *marginal);

#endif
