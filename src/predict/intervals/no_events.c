#include "predict/intervals/no_events.h"

#include "baseline/baseline.h"
#include "fit/optimizer/start.h"

#include <math.h>
#include <string.h>

static bool is_held(const hz_fit *fit, size_t parameter) {
    return parameter != HZ_NONE && fit->estimate.states[parameter] == HZ_NO_EVENTS;
}

/* Under `variance: robust` an event counts as the mean case weight. */
static void add(const hz_fit *fit, hz_eventless multiplier, hz_eventless *list, size_t *count) {
    double parameters[HZ_MAX_KNOTS + 2], direction[HZ_MAX_KNOTS + 2] = {1};
    memcpy(parameters, fit->estimate.parameters + multiplier.first, multiplier.count * sizeof *parameters);
    if (multiplier.baseline) hz_baseline_shift(multiplier.baseline, 0, parameters, direction);
    for (size_t j = 0; j < multiplier.count; j++)
        multiplier.expected -= direction[j] * fit->estimate.slopes[multiplier.first + j];
    if (fit->model->robust) multiplier.expected *= (double)fit->census.subjects / fit->census.weight;
    if (multiplier.expected > 0) list[(*count)++] = multiplier;
}

hz_eventless *hz_eventless_list(const hz_fit *fit, size_t *count) {
    const hz_layout *layout = fit->layout;
    hz_eventless *list = HZ_NEW(hz_eventless, layout->dense_count);
    *count = 0;
    for (size_t s = 0; list && s < layout->stratum_baseline_count; s++) {
        const hz_baseline *baseline = &layout->baselines[layout->stratum_baselines[s].baseline];
        size_t first = layout->stratum_baselines[s].first_parameter;
        bool pieces = hz_family_has_cuts(baseline->family);
        for (size_t j = first; pieces && j < first + baseline->size; j++)
            if (is_held(fit, j)) add(fit, (hz_eventless){j, 1, NULL, 0}, list, count);
        if (!pieces && is_held(fit, first)) add(fit, (hz_eventless){first, baseline->size, baseline, 0}, list, count);
    }
    for (size_t t = 0; list && t < fit->model->transition_count; t++) {
        size_t ratio = hz_log_ratio_parameter(layout, t);
        if (is_held(fit, ratio)) add(fit, (hz_eventless){ratio, 1, NULL, 0}, list, count);
    }
    return list;
}

double hz_no_events_limit(double z) {
    return z > 0 ? -log(erfc(z / M_SQRT2)) : 0;
}

double hz_eventless_factor(const hz_eventless *multiplier, double z) {
    return 1 + hz_no_events_limit(z) / multiplier->expected;
}

void hz_eventless_draw(const hz_eventless *multiplier, double z, const double *estimates, double *drawn) {
    double shift = log(hz_eventless_factor(multiplier, z)), *own = drawn + multiplier->first;
    memcpy(own, estimates + multiplier->first, multiplier->count * sizeof *own);
    if (multiplier->baseline)
        hz_baseline_shift(multiplier->baseline, shift, own, NULL);
    else
        *own += shift;
}

size_t hz_first_eventless_level(const hz_fit *fit) {
    const hz_layout *layout = fit->layout;
    for (const hz_coefficient *c = layout->coefficients; c < layout->coefficients + layout->coefficient_count; c++)
        if (c->term != HZ_NONE && is_held(fit, c->parameter)) return c->parameter;
    return HZ_NONE;
}
