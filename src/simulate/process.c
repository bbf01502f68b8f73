/* Lewis and Shedler's thinning. Time is cut into windows that hold no knot. In each, the intensity a(t) has a bound
 * b(t) >= a(t) whose integral can be inverted. A time t is drawn from b, and accepted with probability a(t) / b(t). */
#include "simulate/process.h"

#include "model/duration.h"
#include "simulate/generator.h"

enum { MOST_PROPOSALS = 100000 };

hz_status hz_process_init(hz_process *process, const hz_layout *layout, const double *values, hz_error *error) {
    size_t transitions = layout->model->transition_count;
    *process = (hz_process){.layout = layout,
                            .values = HZ_NEW(double, layout->parameter_count),
                            .centres = HZ_NEW(double, transitions),
                            .sds = HZ_NEW(double, layout->random_effect_count),
                            .design = HZ_NEW(double, layout->column_count),
                            .levels = HZ_NEW(double, transitions),
                            .drifts = HZ_NEW(double, transitions)};
    if (!process->values || !process->centres || !process->sds || !process->design || !process->levels ||
        !process->drifts)
        return HZ_NO_MEMORY(error);
    for (size_t p = 0; p < layout->parameter_count; p++)
        process->values[p] = values                                 ? values[p]
                             : isnan(layout->parameters[p].initial) ? 0
                                                                    : layout->parameters[p].initial;
    for (size_t r = 0; r < layout->random_effect_count; r++)
        process->sds[r] = fmax(layout->random_effects[r].initial, 0);
    for (size_t w = 0; !layout->model->reference_zero && w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        const hz_wide_factor *factor = &layout->wide_factors[term->factor];
        for (size_t level = 0; level < factor->level_count; level++)
            if (term->parameters[level] != HZ_NONE && term->random == HZ_NONE)
                process->centres[term->transition] += factor->shares[level] * process->values[term->parameters[level]];
    }
    return HZ_OK;
}

void hz_process_clear(hz_process *process) {
    free(process->values);
    free(process->centres);
    free(process->sds);
    free(process->design);
    free(process->levels);
    free(process->drifts);
    *process = (hz_process){0};
}

static const double *local_values(const hz_process *process, size_t local) {
    return process->values + process->parameters[local];
}

void hz_process_draw_frailty(hz_process *process, hz_random *random) {
    size_t sd = process->layout->frailty_parameter;
    if (sd != HZ_NONE) process->frailty = process->values[sd] * hz_random_normal(random);
}

/* Subjects take the streams from 0 up, and these take theirs from the last down. */
void hz_process_draw_effects(hz_process *process, uint64_t seed) {
    const hz_layout *layout = process->layout;
    for (size_t r = 0; !process->effects_drawn && r < layout->random_effect_count; r++) {
        hz_random random = hz_random_stream(seed, UINT64_MAX - r);
        double *effects = process->values + layout->random_effects[r].first_parameter;
        for (size_t level = 0; level < layout->random_effects[r].level_count; level++)
            effects[level] = process->sds[r] * hz_random_normal(&random);
    }
    process->effects_drawn = true;
}

void hz_process_set(hz_process *process, const double *const *variables) {
    const hz_layout *layout = process->layout;
    process->parameters = hz_cell_parameters(layout, hz_layout_cell(layout, variables, 0));
    for (size_t c = 0; c < layout->column_count; c++) {
        hz_design_values(layout, c, variables, 1, &process->design[c]);
        process->design[c] -= layout->columns[c].reference + (layout->columns[c].calendar ? layout->time_centre : 0);
    }
    for (size_t k = 0; k < layout->model->transition_count; k++) {
        const hz_predictor *predictor = &layout->predictors[k];
        process->levels[k] = -process->centres[k];
        if (layout->model->transitions[k].frailty) process->levels[k] += process->frailty;
        process->drifts[k] = 0;
        for (size_t s = 0; s < predictor->slot_count; s++) {
            const hz_slot *slot = &predictor->slots[s];
            double value = *local_values(process, predictor->first_local + s);
            if (slot->basis != HZ_NONE) continue;
            process->levels[k] += slot->column == HZ_NONE ? value : value * process->design[slot->column];
            if (slot->column != HZ_NONE && layout->columns[slot->column].calendar) process->drifts[k] += value;
        }
    }
    for (size_t w = 0; w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        size_t parameter = term->parameters[(size_t)*variables[layout->wide_factors[term->factor].variable]];
        if (parameter != HZ_NONE) process->levels[term->transition] += process->values[parameter];
    }
}

/* A spline's value at one time, and a bound over that time's span: B-splines are not negative and add up to one. */
typedef struct bounded {
    double value, bound;
} bounded;

static bounded spline_at(hz_knots knots, const double *coefficients, double factor, double time) {
    double basis[HZ_CUBIC];
    size_t first = hz_bspline_values(knots, time, basis);
    bounded spline = {0, -INFINITY};
    for (size_t i = 0; i < HZ_CUBIC; i++) {
        double coefficient = factor * coefficients[first + i];
        spline.value += coefficient * basis[i];
        spline.bound = fmax(spline.bound, coefficient);
    }
    return spline;
}

/* One transition of one subject. Its intensity is that of the proposals times exp(modifier). The proposals follow the
 * baseline where that has no bound to thin with, and are otherwise of unit intensity. Times are on the baseline's own
 * clock. */
typedef struct transition_intensity {
    const hz_process *process;
    const hz_predictor *predictor;
    const hz_baseline *baseline;
    const double *parameters;
    hz_duration_effect duration;
    double level, slope;
    double origin,
        entered; /* the data's time at which that clock is 0; and when the state was entered, on that clock */
    double last; /* after which the baseline keeps its value */
} transition_intensity;

/* Adds a smooth duration and the varying terms to the baseline's share of the modifier, or of its bound. */
static bounded add_varying_terms(const transition_intensity *intensity, double baseline_share, double time) {
    const hz_process *process = intensity->process;
    bounded sum = {baseline_share, baseline_share};
    hz_knots knots = intensity->duration.knots;
    if (knots.count > 0) {
        bounded effect = spline_at(knots, intensity->duration.coefficients, 1,
                                   fmin(time - intensity->entered, knots.values[knots.count - 1]));
        sum = (bounded){sum.value + effect.value, sum.bound + effect.bound};
    }
    for (size_t s = 0; s < intensity->predictor->slot_count; s++) {
        const hz_slot *slot = &intensity->predictor->slots[s];
        if (slot->basis != 0) continue;
        bounded effect = spline_at(hz_term_knots(process->layout, slot->term),
                                   local_values(process, intensity->predictor->first_local + s),
                                   process->design[slot->column], intensity->origin + time);
        sum = (bounded){sum.value + effect.value, sum.bound + effect.bound};
    }
    return sum;
}

/* The modifier less its linear part: its value, and a bound on a window. */
static double curves_at(const transition_intensity *intensity, double time) {
    const hz_baseline *baseline = intensity->baseline;
    double own = baseline->family->log_value
                     ? baseline->family->log_value(baseline, intensity->parameters, fmin(time, intensity->last))
                     : 0;
    return add_varying_terms(intensity, own, time).value;
}

static double bound_of_curves(const transition_intensity *intensity, double from, double to) {
    const hz_baseline *baseline = intensity->baseline;
    double own =
        baseline->family->log_bound ? baseline->family->log_bound(baseline, intensity->parameters, from, to) : 0;
    return add_varying_terms(intensity, own, from + (to - from) / 2).bound;
}

/* The knots count from `start`. */
static double before_next_knot(hz_knots knots, double start, double time, double end) {
    for (size_t i = 0; i < knots.count; i++)
        if (start + knots.values[i] > time) return fmin(start + knots.values[i], end);
    return end;
}

/* After the last knot of a baseline that continues, windows are as long as its last span. */
static double longest_window(const hz_baseline *baseline, double time) {
    if (!baseline->family->continued) return INFINITY;
    const double *last = baseline->knots + baseline->knot_count - 1;
    return time >= *last ? *last - last[-1] : INFINITY;
}

/* A window is also short enough for the linear part to change by at most one. */
static double window_end(const transition_intensity *intensity, double time, double end) {
    end = fmin(end, time + longest_window(intensity->baseline, time));
    end = before_next_knot(intensity->duration.knots, intensity->entered, time, end);
    end = before_next_knot(hz_baseline_knots(intensity->baseline), 0, time,
                           intensity->slope == 0 ? end : fmin(end, time + 1 / fabs(intensity->slope)));
    for (size_t s = 0; s < intensity->predictor->slot_count; s++)
        if (intensity->predictor->slots[s].basis == 0)
            end = before_next_knot(hz_term_knots(intensity->process->layout, intensity->predictor->slots[s].term),
                                   -intensity->origin, time, end);
    return end;
}

static double propose(const transition_intensity *intensity, double time, double cumulative) {
    const hz_family *family = intensity->baseline->family;
    return family->log_bound ? time + cumulative : family->inverse_cumulative(intensity->parameters, time, cumulative);
}

/* The first event in (time, to]; infinite if there is none, and NaN if the intensity is out of all proportion. */
static double first_event(const transition_intensity *intensity, double time, double to, hz_random *random) {
    for (int proposals = 0; proposals < MOST_PROPOSALS; proposals++) {
        if (time >= to) return INFINITY;
        double end = window_end(intensity, time, to);
        double bound = intensity->level + fmax(intensity->slope * time, intensity->slope * end) +
                       bound_of_curves(intensity, time, end);
        double proposal = propose(intensity, time, hz_draw_exponential(random) * exp(-bound));
        if (isnan(proposal) || isinf(exp(bound))) return NAN;
        time = fmin(fmax(proposal, nextafter(time, end)), end);
        if (proposal > end) continue;
        double modifier = intensity->level + intensity->slope * time + curves_at(intensity, time);
        if (modifier >= bound || hz_draw_chance(random, exp(modifier - bound))) return time;
    }
    return NAN;
}

/* As first_event, on the data's scale of time. */
static double event_time(const hz_process *process, size_t k, double entered, double from, double to,
                         hz_random *random) {
    const hz_layout *layout = process->layout;
    const hz_transition *transition = &layout->model->transitions[k];
    const hz_baseline *baseline = &layout->baselines[transition->baseline];
    double origin = transition->reset ? entered : 0, first;
    transition_intensity intensity = {.process = process,
                                      .predictor = &layout->predictors[k],
                                      .baseline = baseline,
                                      .parameters = local_values(process, baseline->first_local),
                                      .origin = origin,
                                      .entered = entered - origin};
    hz_baseline_domain(baseline, &first, &intensity.last);
    hz_duration_effect_from_reported(layout, k, local_values(process, intensity.predictor->first_duration),
                                     &intensity.duration);
    intensity.level = process->levels[k] + process->drifts[k] * origin - intensity.duration.slope * entered;
    intensity.slope = process->drifts[k] + intensity.duration.slope;
    double time = first_event(&intensity, from - origin, to - origin, random);
    return isfinite(time) ? fmin(fmax(origin + time, nextafter(from, to)), to) : time;
}

hz_status hz_process_next(const hz_process *process, hz_state_entry last, double from, double to, hz_random *random,
                          hz_state_entry *next, hz_error *error) {
    const hz_model *model = process->layout->model;
    *next = (hz_state_entry){to, HZ_NONE};
    for (size_t k = 0; k < model->transition_count; k++) {
        const hz_transition *transition = &model->transitions[k];
        if (transition->from != last.state) continue;
        double time = event_time(process, k, last.time, from, next->time, random);
        if (isnan(time))
            return HZ_REFUSE_AT(error, model->path, transition->line,
                                "the intensity of %s overflows after time %g. Check its initial values against the "
                                "units of time and of its covariates.",
                                transition->name, from);
        if (isfinite(time)) *next = (hz_state_entry){time, transition->to};
    }
    return HZ_OK;
}
