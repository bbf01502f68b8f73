/* A pass that returns each eliminated level's own log-likelihood, with its derivatives in that level's parameters
 * alone. It costs far less than a full one. For the root, within hz_evaluator_lead. */
#ifndef HZ_FIT_EVALUATOR_LEVEL_PASS_H
#define HZ_FIT_EVALUATOR_LEVEL_PASS_H

#include "fit/evaluator/evaluator.h"

/* That of the solver's arrows, whose groups are the levels; NULL for whole matrices. */
const hz_arrow_shape *hz_evaluator_shape(const hz_evaluator *evaluator);

/* A level's terms are its log-likelihood, `width` scores, and width x width entries of information. */
static inline size_t hz_level_term_count(const hz_arrow_shape *shape) {
    return 1 + shape->width + shape->width * shape->width;
}

/* Fills `terms`, [level][hz_level_term_count], for the levels that are `active`; unless the point is a bad one, and so
 * not `finite`. */
hz_status hz_evaluate_levels(hz_evaluator *evaluator, const double *parameters, const bool *active, double *terms,
                             bool *finite);

#endif
