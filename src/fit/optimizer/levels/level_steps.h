/* Inner iterations on the levels of a large fixed factor (nonlinear elimination).
 *
 * Among thousands of sparse levels some are always far from quadratic, or on their way to infinity, and one damping for
 * all would take a hundred full passes. Given the other parameters the levels are independent. So after a step each
 * takes Levenberg-Marquardt steps of its own, all in the same cheap passes (fit/evaluator/level_pass.h). */
#ifndef HZ_FIT_OPTIMIZER_LEVELS_LEVEL_STEPS_H
#define HZ_FIT_OPTIMIZER_LEVELS_LEVEL_STEPS_H

#include "fit/optimizer/fitter.h"

/* Improves the levels in `parameters`, the target of the fitter's step, where that is likely to pay. */
hz_status hz_refine_levels(hz_fitter *fitter, double *parameters);

#endif
