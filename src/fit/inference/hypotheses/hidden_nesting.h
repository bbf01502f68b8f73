/* How the misclassification and the shares at entry of two models compare. */
#ifndef HZ_FIT_INFERENCE_HYPOTHESES_HIDDEN_NESTING_H
#define HZ_FIT_INFERENCE_HYPOTHESES_HIDDEN_NESTING_H

#include "model/layout.h"

/* Whether both allow the same errors and the same states at entry. Otherwise one model lies on the boundary of the
 * other, if within it at all, and no test is chi-square. */
bool hz_same_hidden_states(const hz_layout *one, const hz_layout *other);

/* For such models: whatever the larger leaves out or fixes, the smaller does too. */
bool hz_log_odds_nested(const hz_layout *small, const hz_layout *large);

#endif
