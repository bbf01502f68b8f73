/* The rows of an arrow's groups (linalg/arrow/arrow.h), summed so that the order of the terms does not matter.
 *
 * The blocks are exact sums. The border has far more entries, so its terms are rounded to multiples of a power of two,
 * the quantum, and added as doubles. That is exact while a sum stays below 2^53 quanta. */
#ifndef HZ_FIT_EVALUATOR_LEVELS_GROUP_TOTALS_H
#define HZ_FIT_EVALUATOR_LEVELS_GROUP_TOTALS_H

#include "base/isa.h"
#include "base/sum.h"
#include "fit/evaluator/levels/rounded_sums.h"
#include "linalg/arrow/arrow.h"
#include "parallel/context.h"

/* Starts zeroed. */
typedef struct hz_group_totals {
    const hz_arrow_shape *shape;
    hz_rounded_adder *add_rounded;
    hz_sum *scores;       /* [length] */
    hz_sum *blocks;       /* [length][width]: the lower triangles */
    double *border;       /* [length][corner] */
    double rounder;       /* adding and then removing this leaves a multiple of the quantum */
    hz_arrow_link *links; /* in any order */
    size_t link_count, link_capacity;
} hz_group_totals;

/* Clear the totals even after a failure. */
bool hz_group_totals_init(hz_group_totals *totals, const hz_arrow_shape *shape, hz_isa isa);
void hz_group_totals_clear(hz_group_totals *totals);

/* Zeroes them. `magnitude` is the usual size of the largest sums in the border. */
void hz_group_totals_restart(hz_group_totals *totals, double magnitude);

/* Adds to the entry at two places, the first of which is in a group and no less than the second. */
void hz_group_totals_add(hz_group_totals *totals, size_t row, size_t column, double term);
/* Adds weight * terms to `count` entries of the border from `sums` on. */
static inline void hz_group_totals_add_run(const hz_group_totals *totals, double *sums, double weight,
                                           const double *terms, size_t count) {
    totals->add_rounded(sums, weight, terms, count, totals->rounder);
}

/* False when memory runs out. */
bool hz_group_totals_link(hz_group_totals *totals, hz_arrow_link link);

/* Adds the scores to a gradient, which is by parameter. */
void hz_group_totals_merge_scores(const hz_group_totals *totals, hz_sum *gradient);

/* Collective. Adds `sign` times the totals to the root's `arrow`, and says there whether they were all finite. */
hz_status hz_group_totals_reduce(hz_context *context, hz_group_totals *totals, double sign, hz_arrow *arrow,
                                 bool *finite);

#endif
