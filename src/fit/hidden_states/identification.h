/* What a fit says when its data cannot tell errors from transitions. Swapping the labels of two states may leave the
 * likelihood as it is, so the optimizer keeps each estimated error rarer than a correct record, by the bound w_0 >= 0.
 * A maximum on that bound is no estimate. */
#ifndef HZ_FIT_HIDDEN_STATES_IDENTIFICATION_H
#define HZ_FIT_HIDDEN_STATES_IDENTIFICATION_H

#include "fit/optimizer/newton.h"

/* Whether the fitter's step leaves some error as likely as a correct record. */
bool hz_error_is_on_bound(const hz_fitter *fitter);

/* Why a fit did not converge: hz_explain_termination, with what hidden states add. NULL when memory runs out. */
char *hz_explain_with_hidden_states(hz_fitter *fitter, hz_termination termination);

/* For a fit that converged, with its upper limits found. `variances` are those of the w_0, by log odds. */
void hz_warn_of_weak_errors(const hz_fitter *fitter, const hz_estimate *estimate, const double *variances);

#endif
