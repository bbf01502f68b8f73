/* What the levels that take steps of their own (level_steps.h) have in common.
 *
 * Only the base level tells a rise of the baseline from a fall of all the other levels. A level held at a finite value
 * would act as one more base level, and hundreds of them would outweigh the real one. So on each transition the held
 * levels, v, follow the mean change w'c of the free ones, which are weighted by their information: a change c becomes
 * (1 + v w') c. A level whose multiplier is negligible stays where it is. */
#ifndef HZ_FIT_OPTIMIZER_LEVELS_COMMON_SHIFT_H
#define HZ_FIT_OPTIMIZER_LEVELS_COMMON_SHIFT_H

#include "fit/optimizer/fitter.h"

/* Applies the chain rule to an expansion, whose diagonal is set. */
void hz_tie_held_levels(hz_fitter *fitter, hz_expansion *expansion);

/* Gives the held levels their rows of a covariance at the fitter's point. */
void hz_untie_covariance(hz_fitter *fitter, hz_matrix *covariance);

/* Sets these levels at the end of the fitter's step: each takes the mean change, and a limited one of its own. */
void hz_level_targets(const hz_fitter *fitter, double *parameters);

#endif
