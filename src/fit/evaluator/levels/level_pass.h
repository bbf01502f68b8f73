/* A pass that returns the own log-likelihood of some levels of the largest factor, with its derivatives in that level's
 * parameters alone. It costs far less than a full one. For the root, within hz_evaluator_lead. */
#ifndef HZ_FIT_EVALUATOR_LEVELS_LEVEL_PASS_H
#define HZ_FIT_EVALUATOR_LEVELS_LEVEL_PASS_H

#include "fit/evaluator/evaluator.h"
#include "fit/evaluator/levels/largest_factor.h"

const hz_largest_factor *hz_evaluator_largest_factor(const hz_evaluator *evaluator);
/* That factor's shape if its levels are eliminated; NULL for whole matrices. */
const hz_arrow_shape *hz_evaluator_shape(const hz_evaluator *evaluator);

/* A level's terms are its log-likelihood, `width` scores, and width x width entries of information. */
static inline size_t hz_level_term_count(const hz_arrow_shape *shape) {
    return 1 + shape->width + shape->width * shape->width;
}

/* Fills `terms`, [level][hz_level_term_count], for the levels that are `active`. A level at a bad point gets a
 * log-likelihood of NaN. Then the pass may not be `complete`, and the other levels' derivatives mean nothing. */
hz_status hz_evaluate_levels(hz_evaluator *evaluator, const double *parameters, const bool *active, double *terms,
                             bool *complete);

#endif
