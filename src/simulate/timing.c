#include "simulate/timing.h"

#include "baseline/baseline.h"

#include <math.h>

/* By default, time runs while the largest cumulative intensity out of the first state goes from the first to the
 * second. */
static const double first_cumulative = 0.02, last_cumulative = 2.5;
/* Splines whose knots are only counted say nothing of the unit of time. */
static const double arbitrary_length = 10;
/* By default, entry is spread over this share of that time, and follow-up has about this many visits. */
static const double entry_share = 0.4, typical_visits = 6;

/* When a parametric baseline, integrated from `start`, reaches `cumulative`; infinite for the other families. */
static double event_time(const hz_baseline_spec *spec, double start, double cumulative) {
    if (!spec->family->inverse_cumulative || spec->initial.count < hz_family_size(spec->family, 0)) return INFINITY;
    return spec->family->inverse_cumulative(spec->initial.values, start, cumulative);
}

static void narrow(hz_range *range, const hz_numbers *knots) {
    if (knots->count == 0) return;
    range->low = fmax(range->low, knots->values[0]);
    range->high = fmin(range->high, knots->values[knots->count - 1]);
}

/* The times at which every curve of the model is defined. */
static hz_range domain_of(const hz_model *model) {
    hz_range domain = {-INFINITY, INFINITY};
    for (size_t b = 0; b < model->baseline_count; b++) {
        const hz_baseline_spec *spec = &model->baselines[b];
        if (hz_baseline_is_reset(model, b)) continue;
        hz_baseline listed = {
            .family = spec->family, .knots = spec->curve.listed.values, .knot_count = spec->curve.listed.count};
        hz_range own;
        hz_baseline_domain(&listed, &own.low, &own.high);
        domain = (hz_range){fmax(domain.low, own.low), fmin(domain.high, own.high)};
    }
    for (size_t t = 0; t < model->term_count; t++)
        if (model->terms[t].kind == HZ_TERM_VARYING) narrow(&domain, &model->terms[t].curve.listed);
    return domain;
}

/* The times that the listed knots of every spline cover. */
static hz_range within_knots(const hz_model *model, hz_range domain) {
    for (size_t b = 0; b < model->baseline_count; b++)
        if (hz_family_has_spline(model->baselines[b].family) && !hz_baseline_is_reset(model, b))
            narrow(&domain, &model->baselines[b].curve.listed);
    return domain;
}

/* The times, from `start` on, in which most of the model's transitions happen and all of its cuts lie. */
static hz_range eventful_times(const hz_model *model, double start) {
    hz_range period = {INFINITY, INFINITY}, cut = {INFINITY, -INFINITY};
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_baseline_spec *spec = &model->baselines[model->transitions[k].baseline];
        if (hz_family_has_cuts(spec->family) && !model->transitions[k].reset) {
            const hz_numbers *cuts = &spec->curve.listed;
            double first = cuts->values[0], last = cuts->values[cuts->count - 1];
            double piece = cuts->count > 1 ? (last - first) / (double)(cuts->count - 1) : fabs(first - start);
            cut = (hz_range){fmin(cut.low, first - piece), fmax(cut.high, last + piece)};
        }
        if (model->transitions[k].from != (size_t)__builtin_ctz(model->transient)) continue;
        period.low = fmin(period.low, event_time(spec, start, first_cumulative));
        period.high = fmin(period.high, event_time(spec, start, last_cumulative));
    }
    if (cut.high > start)
        period = (hz_range){fmin(period.low, cut.low), isinf(period.high) ? cut.high : fmax(period.high, cut.high)};
    if (isinf(period.high)) return (hz_range){start, start + arbitrary_length};
    if (period.low - start < (period.high - start) / 10) period.low = start;
    return period;
}

hz_range hz_default_visit_gap(hz_range follow_up) {
    double gap = (follow_up.low + follow_up.high) / 2 / typical_visits;
    return (hz_range){0.75 * gap, 1.25 * gap};
}

bool hz_has_too_many_visits(const hz_timing *timing) {
    return fmin(timing->follow_up.high, timing->until - timing->entry.low) > HZ_MAX_VISITS * timing->visit_gap.low;
}

static void complete(const hz_model *model, hz_range domain, hz_timing *timing) {
    bool entry_given = !isnan(timing->entry.low);
    hz_range period = within_knots(model, domain);
    double start = model->data.from_first_state ? model->data.first_state_at : 0;
    if (isinf(period.high)) period = eventful_times(model, entry_given ? timing->entry.low : start);
    if (!isnan(timing->until)) period.high = timing->until;
    if (period.low >= period.high || (model->data.from_first_state && period.low < start)) period.low = start;
    if (!entry_given) timing->entry = (hz_range){period.low, period.low + entry_share * (period.high - period.low)};
    if (isnan(timing->follow_up.low)) {
        double length = period.high - timing->entry.low;
        timing->follow_up = (hz_range){length / 2, length};
        if (period.high > timing->entry.high) timing->until = period.high;
    }
    if (isnan(timing->visit_gap.low)) timing->visit_gap = hz_default_visit_gap(timing->follow_up);
    timing->until = fmin(fmin(timing->until, domain.high), timing->entry.high + timing->follow_up.high);
}

/* Data can say how long a subject has been in the state at entry only if it is the first, at time 0. */
static hz_status start_clocks(const hz_model *model, hz_timing *timing, hz_error *error) {
    hz_states starts = 0;
    for (size_t s = 0; s < model->states.count; s++)
        if (model->simulation_spec.start[s] > 0) starts |= hz_state_bit(s) & model->semi_markov;
    if (!starts || !hz_model_has_clocks(model) || model->data.clocks_start_at_entry || model->data.from_first_state)
        return HZ_OK;
    if (isnan(timing->entry.low)) timing->entry = (hz_range){0, 0};
    if (starts == hz_state_bit(0) && timing->entry.low == 0 && timing->entry.high == 0) return HZ_OK;
    return HZ_REFUSE_AT(
        error, model->path, model->simulation_spec.line,
        "subjects would start in %s, having spent an unknown time there. Let all start in %s at time 0, "
        "or add 'clock_starts: entry' under data.",
        model->states.items[31 - __builtin_clz(starts)], model->states.items[0]);
}

hz_status hz_timing_choose(const hz_model *model, hz_timing *timing, hz_error *error) {
    const hz_simulation_spec *simulation_spec = &model->simulation_spec;
    for (size_t b = 0; b < model->baseline_count; b++)
        if (model->baselines[b].initial.count == 0)
            return HZ_REFUSE_AT(error, model->path, model->baselines[b].line,
                                "the baseline of %s has no values to simulate from. Add baseline: {initial: [...]}.",
                                model->transitions[model->baselines[b].owner].name);
    *timing = (hz_timing){simulation_spec->entry, simulation_spec->follow_up, simulation_spec->visit_gap,
                          simulation_spec->until};
    if (model->data.event_count > 0 && !model->data.entry.name) {
        if (fabs(timing->entry.low) > 0 || fabs(timing->entry.high) > 0)
            return HZ_REFUSE_AT(
                error, model->path, simulation_spec->line,
                "simulate.entry needs data.entry, a column to hold it; without one, everyone enters at 0.");
        timing->entry = (hz_range){0, 0};
    }
    HZ_TRY(start_clocks(model, timing, error));
    hz_range domain = domain_of(model);
    complete(model, domain, timing);
    if (timing->entry.low < domain.low || !(timing->entry.high < timing->until))
        return HZ_REFUSE(
            error,
            "%s: subjects enter from %g to %g, but the baselines and simulate.until allow only times from %g "
            "to %g. Change simulate.entry, or the knots.",
            model->path, timing->entry.low, timing->entry.high, domain.low, timing->until);
    double start = model->data.first_state_at;
    if (model->data.from_first_state && (start < domain.low || start > timing->entry.low))
        return HZ_REFUSE(error,
                         "%s: data.first_state_at (%g) must lie between the start of the baselines (%g) and the "
                         "earliest entry (%g). Change it, simulate.entry or the knots.",
                         model->path, start, domain.low, timing->entry.low);
    if (hz_has_too_many_visits(timing))
        return HZ_REFUSE_AT(error, model->path, simulation_spec->line,
                            "a subject could have more visits than the limit of %d. Lengthen simulate.visit_gap.",
                            HZ_MAX_VISITS);
    return HZ_OK;
}
