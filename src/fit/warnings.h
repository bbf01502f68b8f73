/* What the user should know of an estimate, even if it converged. */
#ifndef HZ_FIT_WARNINGS_H
#define HZ_FIT_WARNINGS_H

#include "fit/optimizer/fitter.h"

/* Under `reference: zero`, a coefficient whose covariate is so far from zero that it governs a spline's penalty; or
 * HZ_NONE. */
size_t hz_remote_coefficient(const hz_fitter *fitter);

/* Warns of multipliers without events, and of a reference that lies far outside the data. */
void hz_warn_of_estimate(const hz_fitter *fitter);

/* Warns of robust variances that vanish, as they do for a level that lies within one cluster. */
void hz_warn_of_sandwich(const hz_fitter *fitter, const hz_matrix *model_based, const hz_matrix *robust);

#endif
