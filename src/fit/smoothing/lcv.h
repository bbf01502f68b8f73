/* Likelihood cross-validation, by the approximate leave-one-out score (Joly et al. 2002, equation 3):
 *
 *     lcv = l - edf,   edf = trace(H^-1 I),
 *
 * the effective degrees of freedom over the free parameters, with I the observed information and H = I + S the
 * penalized one.
 *
 * With S = U U', edf is their number minus the trace of U' H^-1 U, whose eigenvalues are the shares of a degree of
 * freedom that the penalty takes away. Where I is indefinite a share exceeds 1, and grows without limit as H nears
 * singularity: lcv would reward a fit for being barely a maximum. The search for kappa deducts that `excess`. */
#ifndef HZ_FIT_SMOOTHING_LCV_H
#define HZ_FIT_SMOOTHING_LCV_H

#include "fit/optimizer/fitter.h"

typedef struct hz_lcv_terms {
    double loglik, edf, excess;
} hz_lcv_terms;

static inline double hz_lcv_objective(hz_lcv_terms lcv) {
    return lcv.loglik - lcv.edf - lcv.excess;
}

/* At the end of the fitter's step, which must be undamped. `penalty_edfs` may be NULL. */
hz_status hz_lcv_at_step(hz_fitter *fitter, hz_lcv_terms *lcv, double *penalty_edfs);

/* From the terms that the search sees to those that are reported, at the step's target `parameters`: takes the priors
 * out of the log-likelihood, and that on coefficients out of edf unless it is NaN. */
void hz_lcv_remove_priors(hz_fitter *fitter, const double *parameters, hz_lcv_terms *lcv);

/* A curve's columns of U, as consecutive vectors of `length` entries that are zero already, in which the curve starts
 * at `first`. Entries that are `held` stay zero. */
void hz_penalty_columns(const hz_penalty_block *block, double local_kappa, const bool *held, size_t first,
                        size_t length, double *columns);

/* The excess of U' H^-1 U, a square matrix that is overwritten. `work` has room for it and one more row. */
double hz_shares_excess(double *shares, size_t size, double *work);

#endif
