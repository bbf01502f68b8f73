/* The engine works with the intercepts eta of the log odds of hidden states, and the optimizer with the w_0 of
 * model/misclassification.h:
 *     eta = -w_0,  plus, for a known error, log(1 + the sum of exp(eta_f) over the state's estimated errors f). */
#ifndef HZ_LIKELIHOOD_GENERAL_LOG_ODDS_H
#define HZ_LIKELIHOOD_GENERAL_LOG_ODDS_H

#include "likelihood/engine.h"

/* Turns each w_0 among the local parameters into its eta. */
void hz_set_log_odds(const hz_layout *layout, double *parameters);

/* The chain rule from derivatives in the eta, which `parameters` holds, to those in the w_0. */
void hz_derivatives_from_log_odds(const hz_layout *layout, const double *parameters, size_t subjects,
                                  hz_evaluation *evaluation);

#endif
