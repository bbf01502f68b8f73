/* Intensities over one step, the choice of steps, and the derivatives of a sum of intensities. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_INTENSITIES_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_INTENSITIES_H

#include "likelihood/time_dependent/workspace.h"

#define hz_step_after HZ_SIMD_NAME(hz_step_after)
#define hz_evaluate_step HZ_SIMD_NAME(hz_evaluate_step)
#define hz_evaluate_instant HZ_SIMD_NAME(hz_evaluate_instant)
#define hz_differentiate_sum HZ_SIMD_NAME(hz_differentiate_sum)

/* Where the lanes' nodes lie: within one span of every curve that the transitions use. */
typedef struct hz_step_place {
    hz_lanes start, length; /* on the model's scale of time */
    size_t span;
} hz_step_place;

/* The step that follows one, or for NULL the first; its contents are left over. NULL when memory runs out. */
hz_step *hz_step_after(hz_time_workspace *work, hz_step *step);

/* Equation (1) for some transitions, into the step's intensities. Returns the largest of their variations. */
hz_lanes hz_evaluate_step(hz_time_workspace *work, const hz_time_transition *const *transitions, size_t count,
                          const hz_lane_rows *lanes, const hz_step_place *place, hz_step *step);

/* The same at the place's `start` alone, into the first node. Its `length` is 1, or 0 in lanes that take no part. */
void hz_evaluate_instant(hz_time_workspace *work, const hz_time_transition *const *transitions, size_t count,
                         const hz_lane_rows *lanes, const hz_step_place *place, hz_step *step);

/* Adds the derivatives (7) of the sum of adjoint * intensity over `nodes`, all or an instant's one, where the adjoint
 * holds the weights. The first ones, by direction and then in the intercept, are also put in `derivatives`: it is left
 * to the caller to add them as second derivatives with the intercept. */
void hz_differentiate_sum(hz_time_workspace *work, const hz_node_intensity *intensity, const hz_lane_rows *lanes,
                          const hz_lanes *adjoint, size_t nodes, hz_lanes derivatives[HZ_MOST_DIRECTIONS + 1]);

/* The integral of a function from `start`, at the nodes and at the end of the step. The rule is symmetric, so the
 * function's even and odd parts are taken separately, for half the work. */
HZ_INLINE void hz_integrate_from(const hz_node_rule *rule, hz_lanes start, const hz_lanes slope[HZ_NODES],
                                 hz_lanes values[HZ_NODES], hz_lanes *end) {
    hz_lanes even[HZ_NODE_PAIRS], odd[HZ_NODE_PAIRS], total = {0};
    HZ_UNROLLED
    for (size_t j = 0; j < HZ_NODE_PAIRS; j++) {
        even[j] = slope[j] + slope[HZ_NODES - 1 - j];
        odd[j] = slope[j] - slope[HZ_NODES - 1 - j];
        total += rule->weights[j] * even[j];
    }
    *end = start + total;
    HZ_UNROLLED
    for (size_t i = 0; i < HZ_NODE_PAIRS; i++) {
        hz_lanes of_even = {0}, of_odd = start;
        HZ_UNROLLED
        for (size_t j = 0; j < HZ_NODE_PAIRS; j++) {
            of_even += rule->before_even[i][j] * even[j];
            of_odd += rule->before_odd[i][j] * odd[j];
        }
        values[i] = of_odd + of_even;
        values[HZ_NODES - 1 - i] = of_odd + (total - of_even);
    }
}

/* The left side of equation (6) for a function with these values at the nodes. */
HZ_INLINE hz_lanes hz_variation(const hz_node_rule *rule, const hz_lanes values[HZ_NODES]) {
    hz_lanes sum = hz_abs(hz_rule_sum(rule->variation[0], values));
    HZ_UNROLLED
    for (size_t m = 1; m < HZ_NODES - 1; m++) sum += hz_abs(hz_rule_sum(rule->variation[m], values));
    return sum;
}

/* Cuts a piece into steps by bisection. Both members are shares of its length, which differs from lane to lane. */
typedef struct hz_bisection {
    double covered, width;
} hz_bisection;

/* More trials than this for one batch mark the parameters as a bad trial point. */
enum { HZ_MOST_TRIALS = 12000 };

HZ_INLINE hz_step_place hz_next_place(hz_bisection steps, hz_lanes from, hz_lanes to, size_t span) {
    return (hz_step_place){from + steps.covered * (to - from), steps.width * (to - from), span};
}

/* Whether the step just tried is short enough. Either way, sets the next one to try. */
HZ_INLINE bool hz_judge_step(hz_bisection *steps, hz_lanes variation) {
    if (hz_any_lane(variation > (double)HZ_ALLOWED_VARIATION)) {
        steps->width /= 2;
        return false;
    }
    steps->covered += steps->width;
    if (!hz_any_lane(variation > 0.4 * HZ_ALLOWED_VARIATION)) steps->width *= 2;
    if (steps->width > 1 - steps->covered) steps->width = 1 - steps->covered;
    return true;
}

/* The part of each lane's interval between two knots; a point between them where there is none. */
HZ_INLINE void hz_clip(const hz_time_model *model, size_t knot, size_t next, hz_lanes *from, hz_lanes *to) {
    hz_lanes low = hz_splat(model->knots[knot]), high = hz_splat(model->knots[next]);
    *from = hz_min(hz_max(*from, low), high);
    *to = hz_min(hz_max(*to, low), high);
}

#endif
