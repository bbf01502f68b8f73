#include "likelihood/general/derivatives.h"

void hz_derivatives_reset(hz_derivatives *derivatives) {
    while (derivatives->count > 0) derivatives->directions[derivatives->keys[--derivatives->count]] = HZ_NONE;
}

static size_t direction_of(hz_derivatives *derivatives, size_t key) {
    if (derivatives->directions[key] != HZ_NONE) return derivatives->directions[key];
    size_t direction = derivatives->directions[key] = derivatives->count++;
    derivatives->keys[direction] = key;
    derivatives->gradient[direction] = hz_splat(0);
    hz_fill_lanes(hz_hessian_row(derivatives, direction), direction + 1, hz_splat(0));
    hz_fill_lanes(hz_carried(derivatives, direction), derivatives->carried_count, hz_splat(0));
    return direction;
}

HZ_INLINE void differentiate_rate(hz_derivatives *derivatives, const hz_rate *rate, size_t count) {
    for (hz_rate_term *term = rate->terms; term < rate->end; term++) {
        const hz_lanes *base = term < rate->log_terms ? rate->unit : rate->values, *shape = term->shape;
        for (size_t i = 0; i < count; i++) term->slope[i] = base[i] * shape[i];
        term->direction = direction_of(derivatives, term->key);
    }
}

void hz_differentiate_rates(hz_workspace *work) {
    const hz_stage *stage = &work->stage;
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++) {
        if (stage->node_count == 1)
            differentiate_rate(&work->derivatives, rate, 1);
        else
            differentiate_rate(&work->derivatives, rate, HZ_NODES);
    }
}

/* A second derivative of the rate is one term's slope times the shape of another that acts on the logarithm. */
HZ_INLINE void add_rate_derivatives(hz_derivatives derivatives, const hz_rate *rate, const hz_lanes *influence,
                                    size_t count) {
    const hz_rate_term *log_terms = rate->log_terms, *end = rate->end;
    for (const hz_rate_term *term = rate->terms; term < end; term++) {
        hz_lanes weighted[HZ_NODES], sum = {0};
        size_t direction = term->direction;
        for (size_t i = 0; i < count; i++) sum += weighted[i] = influence[i] * term->slope[i];
        derivatives.gradient[direction] += sum;
        for (const hz_rate_term *other = term < log_terms ? log_terms : term; other < end; other++)
            *hz_hessian_pair(&derivatives, direction, other->direction) +=
                (other == term ? 0.5 : 1) * hz_node_dot(weighted, other->shape, count);
    }
    if (rate->move->baseline->family != HZ_WEIBULL) return;
    /* The one shape that depends on its own parameter: its derivative is shape - 1. */
    const hz_rate_term *power = rate->terms;
    *hz_hessian_pair(&derivatives, power->direction, power->direction) +=
        0.5 * (hz_node_dot(influence, power->slope, count) - hz_node_dot(influence, rate->values, count));
}

void hz_add_rate_derivatives(hz_workspace *work, const hz_rate *rate, const hz_lanes *influence) {
    if (work->stage.node_count == 1)
        add_rate_derivatives(work->derivatives, rate, influence, 1);
    else
        add_rate_derivatives(work->derivatives, rate, influence, HZ_NODES);
}

void hz_subtract_gradient_square(hz_derivatives *derivatives) {
    const hz_lanes *gradient = derivatives->gradient;
    for (size_t j = 0, count = derivatives->count; j < count; j++) {
        hz_lanes *row = hz_hessian_row(derivatives, j), slope = gradient[j];
        for (size_t k = 0; k < j; k++) row[k] -= slope * gradient[k];
        row[j] -= 0.5 * slope * slope;
    }
}
