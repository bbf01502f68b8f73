/* A block's derivatives in the kernel's own terms, and their translation to local parameters. */
#ifndef HZ_ILLNESS_DEATH_SUMS_H
#define HZ_ILLNESS_DEATH_SUMS_H

#include "likelihood/illness_death/plan.h"

/* Each span sums posterior moments of the onset time, which become second derivatives in the heights once a block:
 * for each of the six pairs of moves, x^0 to x^8 times their two risks; then for each move, x^0 to x^7 times its risk,
 * under the density without its factor alpha01. */
enum {
    PAIR_MOMENTS = 2 * QUARTIC - 1,
    MIXED_MOMENTS = QUARTIC + CUBIC - 1,
    FIRST_MIXED = 6 * PAIR_MOMENTS,
    SPAN_MOMENTS = FIRST_MIXED + MOVES * MIXED_MOMENTS
};

/* Where each sum is in one array. Variables are the heights, then the regressors. Entry [a][b] of the square counts
 * towards both second derivatives (a, b) and (b, a), so a diagonal entry holds half of its own. */
typedef struct hz_sum_places {
    size_t variables;
    size_t gradient, square, moments, total;
} hz_sum_places;

static inline hz_sum_places hz_place_sums(const hz_plan *plan) {
    size_t variables = plan->first_height[MOVES] + plan->first_regressor[MOVES];
    size_t moments = variables + variables * variables;
    return (hz_sum_places){variables, 0, variables, moments, moments + plan->span_count * SPAN_MOMENTS};
}

/* Fills the gradient and Hessian of `evaluation`, using `sums` as scratch. */
void hz_translate_sums(const hz_plan *plan, double *sums, hz_evaluation *evaluation);

#endif
