/* The probabilities of each record given the true state, and of each true state at entry.
 *
 * Each is a multinomial logit. With eta_j the log odds of category j (model/layout.h), and 0 for the base category,
 *     q_j = exp(eta_j) / the sum over categories k of exp(eta_k).
 * A known probability p_j must stay as given while the state's other errors are estimated. So its working parameter is
 * w_0 = -log(p_j / (1 - K)), with K the sum of the known probabilities, and its log odds gain
 *     log(1 + the sum of exp(-w_0) over the estimated errors). */
#ifndef HZ_MODEL_MISCLASSIFICATION_H
#define HZ_MODEL_MISCLASSIFICATION_H

#include "model/layout.h"

/* Below, `working` holds the model's parameters on the working scale. */

/* P(recorded | truth) into matrix[truth * states + recorded]. `columns` holds the working value of each design column
 * at the visit, or is NULL for the reference covariates. */
void hz_error_matrix(const hz_layout *layout, const double *working, const double *columns, double *matrix);

/* The probability of each true state at a first visit that is not confirmed. Only with data.entry_state. */
void hz_entry_shares(const hz_layout *layout, const double *working, double *shares);

/* The probability of the category of `odds`, at the reference covariates; for the base category of the state at entry,
 * `odds` need only have `truth` and `category`. Adds its derivatives in the working parameters to `gradient`, unless
 * that is NULL. */
double hz_log_odds_probability(const hz_layout *layout, const double *working, const hz_log_odds *odds,
                               double *gradient);

/* Sets w_0 of every error and of given shares from the model file, after the coefficients have been set. */
void hz_start_log_odds(const hz_layout *layout, double *working);

/* The true states in which a record in the set `recorded` may be made. */
hz_states hz_states_behind(const hz_model *model, hz_states recorded);

/* The category whose log odds are 0. */
static inline size_t hz_base_category(const hz_model *model, size_t truth) {
    return truth == HZ_AT_ENTRY ? (size_t)__builtin_ctz(model->data.entry_state.states) : truth;
}

#endif
