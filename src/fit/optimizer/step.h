/* One bounded Marquardt step from where the fitter stands. */
#ifndef HZ_FIT_OPTIMIZER_STEP_H
#define HZ_FIT_OPTIMIZER_STEP_H

#include "fit/optimizer/fitter.h"

/* Sets the fitter's factor from the information, the strengths and `damping` times the metric. False if that is not
 * positive definite in the parameters that are not held. */
bool hz_step_factor(hz_fitter *fitter, const bool *held, double damping);

/* Sets the strengths, the metric, the step and its factor. Returns whether the step exists. */
bool hz_step_solve(hz_fitter *fitter, double damping);

/* Damps the undamped step, as little as needed, until it exists and is short enough to try. False if none is. */
bool hz_step_damp(hz_fitter *fitter);

/* The working parameters at the end of the step. */
void hz_step_target(const hz_fitter *fitter, double *parameters);

/* The model's unpenalized log-likelihood at the end of the step. */
double hz_step_loglik(const hz_fitter *fitter);

#endif
