/* Error rates and shares at entry whose estimate is 0, or close to it.
 *
 * Near odds x = exp(-w_0) of 0 the profile log-likelihood is s x - c x^2 / 2. Newton's step in w_0 is then
 * (c x - s) / (2 c x - s), which is at least 1/2 just when s <= 0, that is when the maximum lies at x = 0. Such a
 * parameter is held there, as HZ_NO_EVENTS. Its Wald interval, like that of one whose standard error exceeds its
 * estimate, says nothing; so it gets the upper limit of the profile likelihood, at which twice the fall from the
 * maximum is 1.96^2. */
#ifndef HZ_FIT_HIDDEN_STATES_ZERO_RATES_H
#define HZ_FIT_HIDDEN_STATES_ZERO_RATES_H

#include "fit/optimizer/fitter.h"

/* After hz_step_solve, at a point where little is left to gain. Moves the fitter if it holds a parameter; otherwise
 * leaves it and its step as they are. */
hz_status hz_hold_zero_rate(hz_fitter *fitter, bool *held);

/* At the maximum, with kappas held: fills the estimate's `upper_limits`, and warns of error rates that
 * the data hardly determine. The fitter is left at another point. */
hz_status hz_find_upper_limits(hz_fitter *fitter, hz_estimate *estimate);

#endif
