/* One Levenberg-Marquardt step within the bounds: the change c that maximizes
 *
 *     (g - S p)'c - c'(I + S + damping D)c / 2,
 *
 * with p the parameters, g the score, I the observed information, S the Hessian of the penalties, and D the diagonal
 * metric: |I[j][j]|, but no less than hz_least_information. */
#ifndef HZ_FIT_OPTIMIZER_STEP_H
#define HZ_FIT_OPTIMIZER_STEP_H

#include "fit/optimizer/fitter.h"

/* Sets the fitter's factor from the information, the local kappas and `damping` times the metric. False if that is not
 * positive definite in the parameters that are not held. */
bool hz_step_factor(hz_fitter *fitter, const bool *held, double damping);

/* hz_step_factor away from a maximum, where the information may be indefinite, and the penalty only just make up for
 * that. Variances would then be without limit, so this also asks that half the penalty would do. */
bool hz_step_factor_with_margin(hz_fitter *fitter, const bool *held);

/* Sets the local kappas, the metric, the step and its factor. Returns whether the step exists. */
bool hz_step_solve(hz_fitter *fitter, double damping);

/* Damps the undamped step, as little as needed, until it exists and is short enough to try. False if none is. */
bool hz_step_damp(hz_fitter *fitter);

/* The working parameters at the end of the step. */
void hz_step_target(const hz_fitter *fitter, double *parameters);

/* The model's unpenalized log-likelihood at the end of the step. */
double hz_step_loglik(const hz_fitter *fitter);

#endif
