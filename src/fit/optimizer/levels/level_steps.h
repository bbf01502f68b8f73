/* Inner iterations on the levels of the largest factor (nonlinear elimination).
 *
 * Among hundreds of sparse levels some are always far from quadratic, or on their way to infinity, and one damping for
 * all would take hundreds of full passes. Given the other parameters the levels are independent. So after a step each
 * takes trust-region steps of its own, all in the same cheap passes (fit/evaluator/levels/level_pass.h).
 *
 * A parameter that ends where the likelihood is flat is held (HZ_NO_EVENTS). It is looked at again each time, and
 * released once the likelihood rises inwards from there. */
#ifndef HZ_FIT_OPTIMIZER_LEVELS_LEVEL_STEPS_H
#define HZ_FIT_OPTIMIZER_LEVELS_LEVEL_STEPS_H

#include "fit/optimizer/fitter.h"

/* In log intensity: the most that a level's parameter rises in one step, and that it first changes by. */
#define HZ_LEVEL_STEP 1.5

/* Whether the fitter's levels are due to take steps of their own, from the start or after its steps so far. */
bool hz_level_steps_are_due(const hz_fitter *fitter);

/* Whether a parameter is that of a level which, by now, takes steps of its own. */
bool hz_has_level_steps(const hz_fitter *fitter, size_t parameter);

/* Improves the levels in the trial point, which is the target of the fitter's step, and sets their states. */
hz_status hz_refine_levels(hz_fitter *fitter);

#endif
