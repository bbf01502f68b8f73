/* The factors F_k of equation (5) for each kind of baseline. `count`, the number of paths, is a constant wherever these
 * functions are inlined. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_FACTORS_H
#define HZ_LIKELIHOOD_CLOCK_RESET_FACTORS_H

#include "likelihood/clock_reset/workspace.h"

HZ_INLINE hz_mask no_lanes(void) {
    return hz_splat(0) != 0;
}

/* A multiple of exp(from) as a multiple of exp(to), where `to` is no less. The floor avoids a slow underflow. */
HZ_INLINE hz_lanes rescaled(hz_lanes value, hz_lanes from, hz_lanes to) {
    if (!hz_any_lane(from != to)) return value;
    return value * hz_exp(hz_max(hz_splat(-700), from - to));
}

HZ_INLINE bool takes_part(const hz_path_group *group, size_t k, size_t count) {
    return count > 1 || group->factors[k].span;
}

/* Whether a group's paths can end by transition k. If not, its `intensities` are unused. */
HZ_INLINE bool may_end(size_t k, size_t count) {
    return count == 1 || k != HEALTHY_DEATH;
}

HZ_INLINE void evaluate_polynomial(hz_path_factor *factor, hz_lanes ratio, const hz_lanes *clocks, hz_mask present,
                                   size_t count, bool with_intensities) {
    const hz_clock_span *span = factor->span;
    const hz_lanes scale = hz_where(present, hz_splat(span->inverse_half)), middle = hz_splat(span->middle);
    hz_lanes a[QUARTIC], b[CUBIC];
    for (size_t m = 0; m < QUARTIC; m++) a[m] = ratio * span->in_predictor[m];
    for (size_t m = 0; m < CUBIC; m++) b[m] = hz_select(factor->event, hz_splat(span->intensity[m]), hz_splat(m == 0));
    for (size_t n = 0; n < count; n++) {
        hz_lanes x = factor->places[n] = (clocks[n] - middle) * scale;
        factor->cumulatives[n] = a[0] + x * (a[1] + x * (a[2] + x * (a[3] + x * a[4])));
        if (with_intensities) factor->intensities[n] = b[0] + x * (b[1] + x * (b[2] + x * b[3]));
    }
}

HZ_INLINE void evaluate_weibull(const hz_reset_transition *transition, hz_path_factor *factor, hz_lanes ratio,
                                const hz_lanes *clocks, hz_mask present, size_t count) {
    const double centre = transition->baseline->centre;
    for (size_t n = 0; n < count; n++) {
        hz_mask running = present & (clocks[n] > DBL_MIN);
        hz_lanes clock = hz_select(running, clocks[n], hz_splat(centre));
        hz_lanes place = factor->places[n] = transition->shape * hz_ln(clock * (1 / centre));
        hz_lanes cumulative = hz_where(running, hz_exp(transition->level + place));
        factor->cumulatives[n] = ratio * cumulative;
        factor->intensities[n] = hz_select(factor->event, transition->shape * cumulative / clock, hz_splat(1));
    }
}

/* The factor's span and event are set. Lanes that are not `present` get finite values of no meaning. */
HZ_INLINE void evaluate_factor(const hz_reset_workspace *work, size_t k, hz_path_factor *factor, const hz_lanes *clocks,
                               hz_mask present, size_t count) {
    const hz_reset_transition *transition = &work->model->transitions[k];
    if (transition->weibull)
        evaluate_weibull(transition, factor, work->ratios[k], clocks, present, count);
    else
        evaluate_polynomial(factor, work->ratios[k], clocks, present, count, may_end(k, count));
}

/* Finds the span that holds the latest clock among `lanes`, and returns those whose clocks it holds too. */
HZ_INLINE hz_mask take_span(const hz_reset_transition *transition, hz_lanes clocks, hz_mask lanes,
                            const hz_clock_span **span) {
    *span = hz_clock_span_of(transition, hz_lane_max(hz_select(lanes, clocks, hz_splat(-INFINITY))));
    return lanes & (clocks > (*span)->start) & (clocks <= (*span)->end);
}

#endif
