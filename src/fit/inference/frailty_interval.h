/* The 95% profile likelihood interval of a frailty's standard deviation: the values at which twice the fall of the
 * penalized log-likelihood, maximized over all else with the kappas held, is below 1.96^2. With robust variance the
 * fall is divided by the design effect (Rao and Scott 1984). The lower limit may be 0, and the upper one infinite. */
#ifndef HZ_FIT_INFERENCE_FRAILTY_INTERVAL_H
#define HZ_FIT_INFERENCE_FRAILTY_INTERVAL_H

#include "fit/optimizer/fitter.h"

/* Notes in the fitter the two variances of the standard deviation, if there is one. */
void hz_note_frailty_variance(hz_fitter *fitter, const hz_matrix *model_based, const hz_matrix *reported);

/* After that, sets the limits of a converged estimate, and warns if the data barely identify the frailty. The fitter is
 * left at some other point. */
hz_status hz_find_frailty_interval(hz_fitter *fitter, hz_estimate *estimate);

/* Appends, to the reasons why a fit did not converge, the frailty's part in that, if any. */
void hz_blame_frailty(const hz_fitter *fitter, hz_text *text);

#endif
