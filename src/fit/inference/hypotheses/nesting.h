/* Whether one fit is a special case of another. Every answer errs on the side of no. */
#ifndef HZ_FIT_INFERENCE_HYPOTHESES_NESTING_H
#define HZ_FIT_INFERENCE_HYPOTHESES_NESTING_H

#include "fit/result.h"

size_t hz_estimated_parameters(const hz_fit *fit);

/* NULL if both fits are maxima for the same transitions and data. Otherwise the reason, as a phrase. */
const char *hz_comparison_obstacle(const hz_fit *a, const hz_fit *b);

/* For fits without such an obstacle. */
bool hz_is_nested(const hz_fit *small, const hz_fit *large);

/* For nested fits. Marks in `omitted`, which is by parameter of `large` and starts false, the log hazard ratios that
 * `small` holds at 0. True if these are unpenalized and the models differ in nothing else. */
bool hz_mark_omitted(const hz_fit *small, const hz_fit *large, bool *omitted);

/* Whether the larger model estimates a frailty, and the smaller has none. */
bool hz_omits_frailty(const hz_fit *small, const hz_fit *large);

#endif
