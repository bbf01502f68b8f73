/* Equation (2): every intensity is a spline or 1, times the exponential of a sum of terms. */
#include "likelihood/general/intensities/intensities.h"
#include "model/duration.h"

/* An intensity while its terms are being listed. `count`, the number of nodes, is a constant wherever these
 * functions are inlined. */
typedef struct intensity_builder {
    hz_lanes time_fixed;                  /* the part of the exponent that is constant over the step */
    hz_lanes time_varying[HZ_STEP_NODES]; /* and the rest, if `is_time_varying` */
    bool is_time_varying;
    hz_intensity_term *next;
} intensity_builder;

/* De Boor's recurrence only adds and multiplies positive numbers, so it stays accurate where a spline vanishes. */
HZ_INLINE void evaluate_basis(const hz_cubic_span *span, const hz_lanes *times, size_t count,
                              hz_lanes basis[HZ_CUBIC][HZ_STEP_NODES]) {
    hz_cubic_span own = *span; /* stays in registers */
    for (size_t i = 0; i < count; i++) {
        hz_lanes values[HZ_CUBIC] = {hz_splat(1)};
        for (size_t d = 0; d < HZ_CUBIC - 1; d++) {
            hz_lanes carry = -hz_splat(0);
            for (size_t k = 0; k <= d; k++) {
                hz_lanes share = values[k] * own.inverses[d][k];
                values[k] = carry + (own.above[k] - times[i]) * share;
                carry = (times[i] - own.below[d - k]) * share;
            }
            values[d + 1] = carry;
        }
        for (size_t k = 0; k < HZ_CUBIC; k++) basis[k][i] = values[k] * own.factors[k];
    }
}

HZ_INLINE void add_term(intensity_builder *intensity, size_t key, const hz_lanes *multiplier) {
    intensity->next->key = key;
    intensity->next++->multiplier = multiplier;
}

HZ_INLINE void add_to_exponent(intensity_builder *intensity, double factor, const hz_lanes *multiplier, size_t count) {
    intensity->is_time_varying = true;
    for (size_t i = 0; i < count; i++) intensity->time_varying[i] += factor * multiplier[i];
}

HZ_INLINE void add_varying_term(const hz_workspace *work, intensity_builder *intensity, size_t local,
                                const hz_lanes *multiplier, size_t count) {
    add_term(intensity, local, multiplier);
    add_to_exponent(intensity, work->graph->parameters[local], multiplier, count);
}

/* A term whose multiplier is intercept + slope * (t - origin). */
HZ_INLINE void add_line(const hz_workspace *work, intensity_builder *intensity, size_t local, hz_lanes intercept,
                        double slope, hz_lanes origin, size_t count) {
    hz_lanes *multiplier = intensity->next->own_multiplier;
    for (size_t i = 0; i < count; i++) multiplier[i] = intercept + slope * (work->active.times[i] - origin);
    add_varying_term(work, intensity, local, multiplier, count);
}

/* Per unit of log time, the log intensity is p[1] + p[0] + exp(p[0]) log(t / centre). */
HZ_INLINE void add_power_of_time(const hz_workspace *work, intensity_builder *intensity, size_t local, size_t count) {
    double log_power = work->graph->parameters[local], power = exp(log_power);
    hz_lanes *multiplier = intensity->next->own_multiplier;
    for (size_t i = 0; i < count; i++) multiplier[i] = 1 + power * work->active.log_times[i];
    add_term(intensity, local, multiplier);
    add_to_exponent(intensity, 1, multiplier, count);
    intensity->time_fixed += log_power - 1;
}

/* The time at which a baseline's clock is 0. */
HZ_INLINE hz_lanes clock_origin(const hz_active_transitions *active, const hz_graph_transition *transition) {
    if (!transition->reset) return hz_splat(0);
    return active->times[0] - active->durations[0];
}

/* Returns the constant factor that the family leaves out of its exponent. */
HZ_INLINE double add_baseline(const hz_workspace *work, const hz_graph_transition *transition,
                              intensity_builder *intensity, size_t count) {
    const hz_baseline *baseline = transition->baseline;
    const hz_curve_values *curve = &work->active.curves[transition->curve];
    size_t first = baseline->first_local;
    switch (baseline->family->basis) {
    case HZ_BASIS_CUBIC:
        if (hz_family_is_additive(baseline->family))
            for (size_t k = 0; k < HZ_CUBIC; k++) add_term(intensity, first + curve->span + k, curve->basis[k]);
        else
            for (size_t k = 0; k < HZ_CUBIC; k++)
                add_varying_term(work, intensity, first + curve->span + k, curve->basis[k], count);
        return 1;
    case HZ_BASIS_LOG_TIME: add_power_of_time(work, intensity, first, count); return 1;
    case HZ_BASIS_TIME:
        add_line(work, intensity, first + 1, hz_splat(0), 1 / baseline->scale,
                 baseline->centre + clock_origin(&work->active, transition), count);
        break;
    case HZ_BASIS_STEPS:
        add_term(intensity, first + curve->span, work->active.ones);
        intensity->time_fixed += work->graph->parameters[first + curve->span];
        break;
    case HZ_BASIS_ONE: break;
    }
    return 1 / baseline->scale;
}

HZ_INLINE void add_varying_slot(const hz_workspace *work, const hz_slot *slot, size_t local,
                                intensity_builder *intensity, size_t count) {
    const hz_layout *layout = work->graph->layout;
    hz_lanes value = work->columns[slot->column], *multiplier = intensity->next->own_multiplier;
    if (slot->basis != HZ_NONE) {
        const hz_curve_values *curve = &work->active.curves[hz_term_curve(work->graph, slot->term)];
        if (slot->basis < curve->span || slot->basis >= curve->span + HZ_CUBIC) return;
        for (size_t i = 0; i < count; i++) multiplier[i] = value * curve->basis[slot->basis - curve->span][i];
        add_varying_term(work, intensity, local, multiplier, count);
    } else if (layout->columns[slot->column].calendar) {
        add_line(work, intensity, local, value, layout->columns[slot->column].drift, hz_splat(layout->time_centre),
                 count);
    } else {
        hz_fill_lanes(multiplier, count, value);
        add_term(intensity, local, multiplier);
        intensity->time_fixed += work->graph->parameters[local] * value;
    }
}

HZ_INLINE void add_smooth_duration(const hz_workspace *work, const hz_graph_transition *transition,
                                   intensity_builder *intensity, size_t count) {
    size_t c = hz_duration_curve(work->graph, (size_t)(transition - work->graph->transitions));
    const hz_curve_values *curve = &work->active.curves[c];
    for (size_t k = 0; k < HZ_CUBIC; k++) {
        size_t place = hz_duration_place(work->graph->curves[c].knot_count, curve->span + k);
        if (place != HZ_NONE)
            add_varying_term(work, intensity, transition->predictor->first_duration + place, curve->basis[k], count);
    }
}

/* Closes an intensity's list of terms, with its intercept if that is a direction. */
HZ_INLINE void end_terms(hz_workspace *work, hz_step_intensity *intensity, hz_intensity_term *next) {
    if (intensity->fixed->has_intercept) {
        next->key = work->graph->layout->local_count + (size_t)(intensity->fixed - work->fixed);
        next++->multiplier = work->active.ones;
    }
    intensity->end = next;
    work->active.term_count = (size_t)(next - work->active.terms);
}

/* Sets an intensity's values from its `unit`. Its first terms are the coefficients of an additive spline. */
HZ_INLINE void multiply_by_spline(const hz_workspace *work, hz_step_intensity *intensity, size_t count) {
    const hz_curve_values *curve = &work->active.curves[intensity->transition->curve];
    double coefficients[HZ_CUBIC];
    for (size_t k = 0; k < HZ_CUBIC; k++) coefficients[k] = work->graph->parameters[intensity->terms->key + k];
    intensity->log_terms = intensity->terms + HZ_CUBIC;
    for (size_t i = 0; i < count; i++) {
        hz_lanes sum = coefficients[0] * curve->basis[0][i];
        for (size_t k = 1; k < HZ_CUBIC; k++) sum += coefficients[k] * curve->basis[k][i];
        intensity->values[i] = sum * intensity->unit[i];
    }
}

/* `lengths` are dt/ds at the nodes, where s runs from 0 to 1 over the step. */
HZ_INLINE void evaluate_intensity(hz_workspace *work, hz_step_intensity *intensity, const hz_lanes *lengths,
                                  size_t count) {
    const hz_graph *graph = work->graph;
    const hz_graph_transition *transition = intensity->transition;
    hz_active_transitions *active = &work->active;
    intensity_builder built;
    built.time_fixed = intensity->fixed->intercept;
    hz_fill_lanes(built.time_varying, count, hz_splat(0));
    built.is_time_varying = false;
    built.next = intensity->terms = active->terms + active->term_count;

    double factor = add_baseline(work, transition, &built, count);
    for (size_t s = 0; intensity->fixed->has_varying_slots && s < transition->predictor->slot_count; s++)
        if (!hz_slot_is_time_fixed(work, &transition->predictor->slots[s]))
            add_varying_slot(work, &transition->predictor->slots[s], transition->predictor->first_local + s, &built,
                             count);
    if (transition->duration)
        add_line(work, &built, graph->layout->duration_local, hz_splat(0), 1 / graph->layout->time_scale,
                 active->duration_origin, count);
    if (transition->smooth_duration) add_smooth_duration(work, transition, &built, count);
    end_terms(work, intensity, built.next);

    bool spline = hz_family_is_additive(transition->baseline->family);
    hz_lanes *exponential = spline ? intensity->unit : intensity->values;
    if (built.is_time_varying) {
        for (size_t i = 0; i < count; i++)
            exponential[i] = factor * lengths[i] * hz_exp(built.time_fixed + built.time_varying[i]);
    } else {
        hz_lanes constant = factor * hz_exp(built.time_fixed);
        for (size_t i = 0; i < count; i++) exponential[i] = constant * lengths[i];
    }
    intensity->log_terms = intensity->terms;
    if (spline) multiply_by_spline(work, intensity, count);
}

/* The same for a constant or an additive spline whose linear predictor does not change, which needs no exponential. */
HZ_INLINE void evaluate_proportional(hz_workspace *work, hz_step_intensity *intensity, const hz_lanes *lengths,
                                     size_t count) {
    const hz_baseline *baseline = intensity->transition->baseline;
    hz_intensity_term *terms = intensity->terms = intensity->log_terms = work->active.terms + work->active.term_count;
    hz_lanes ratio = intensity->fixed->ratio;
    if (hz_family_is_constant(baseline->family)) {
        for (size_t i = 0; i < count; i++) intensity->values[i] = ratio * (1 / baseline->scale) * lengths[i];
        end_terms(work, intensity, terms);
        return;
    }
    const hz_curve_values *curve = &work->active.curves[intensity->transition->curve];
    for (size_t k = 0, first = baseline->first_local + curve->span; k < HZ_CUBIC; k++) {
        terms[k].key = first + k;
        terms[k].multiplier = curve->basis[k];
    }
    end_terms(work, intensity, terms + HZ_CUBIC);
    for (size_t i = 0; i < count; i++) intensity->unit[i] = ratio * lengths[i];
    multiply_by_spline(work, intensity, count);
}

/* From a node to the end of the piece. */
HZ_INLINE hz_lanes node_distance(const hz_workspace *work, const hz_time_step *step, size_t node, size_t count) {
    return (step->covered + step->width * hz_rule_nodes(&work->graph->rule, count)[count - 1 - node]) * step->extent;
}

/* Sets the times of the nodes, and the derivatives of time and of log time in the step's own variable. */
HZ_INLINE void place_nodes(hz_workspace *work, const hz_time_step *step, size_t count, hz_lanes *lengths,
                           hz_lanes *log_lengths) {
    hz_active_transitions *active = &work->active;
    hz_lanes log_end = active->log_time ? hz_ln(step->end / work->graph->layout->time_centre) : hz_splat(0);
    if (count == 1 && step->instant) {
        active->times[0] = step->end;
        active->log_times[0] = log_end;
        lengths[0] = step->extent;
        log_lengths[0] = step->extent / step->end;
        return;
    }
    for (size_t i = 0; i < count; i++) {
        hz_lanes distance = node_distance(work, step, i, count);
        lengths[i] = log_lengths[i] = step->width * step->extent;
        if (active->log_time) {
            active->log_times[i] = log_end - distance;
            active->times[i] = step->end * hz_exp(-distance);
            lengths[i] *= active->times[i];
        } else {
            active->times[i] = step->end - distance;
        }
    }
}

/* With clocks: sets the durations too. Lanes that take no part follow the one that chose the spans. */
static void place_nodes_on_clocks(hz_workspace *work, const hz_time_step *step, size_t count, hz_lanes *lengths) {
    hz_active_transitions *active = &work->active;
    hz_lanes entered = hz_select(step->extent != 0, active->duration_origin, hz_splat(step->span_origin));
    hz_lanes origin = active->log_duration ? entered : hz_splat(0);
    for (size_t i = 0; i < count; i++) {
        hz_lanes clock = step->end - origin;
        lengths[i] = step->extent;
        if (!step->instant) {
            hz_lanes distance = node_distance(work, step, i, count);
            clock = active->log_time ? clock * hz_exp(-distance) : clock - distance;
            lengths[i] *= step->width * (active->log_time ? clock : hz_splat(1));
        }
        active->times[i] = origin + clock;
        active->durations[i] = origin - entered + clock;
    }
}

/* With clocks, each Weibull baseline has a logarithm of its own. */
static void take_log_clock(hz_active_transitions *active, const hz_graph_transition *transition, size_t count,
                           const hz_lanes *lengths, hz_lanes *log_lengths) {
    const hz_lanes *clock = transition->reset ? active->durations : active->times;
    for (size_t i = 0; i < count; i++) {
        active->log_times[i] = hz_ln(clock[i] * (1 / transition->baseline->centre));
        log_lengths[i] = lengths[i] / clock[i];
    }
}

HZ_INLINE void evaluate_active(hz_workspace *work, const hz_time_step *step, size_t count) {
    hz_active_transitions *active = &work->active;
    hz_lanes lengths[HZ_STEP_NODES], log_lengths[HZ_STEP_NODES];
    if (work->graph->clocks)
        place_nodes_on_clocks(work, step, count, lengths);
    else
        place_nodes(work, step, count, lengths, log_lengths);
    for (size_t k = 0; k < active->active_curve_count; k++) {
        size_t c = active->active_curves[k];
        const hz_time_curve *curve = &work->graph->curves[c];
        if (curve->spans)
            evaluate_basis(&curve->spans[active->curves[c].span],
                           curve->in_duration ? active->durations : active->times, count, active->curves[c].basis);
    }
    active->node_count = count;
    active->term_count = 0;
    for (hz_step_intensity *intensity = active->intensities; intensity < active->intensities + active->intensity_count;
         intensity++) {
        const hz_family *family = intensity->transition->baseline->family;
        if (intensity->fixed->polynomial && !intensity->fixed->has_varying_slots && !hz_family_has_cuts(family)) {
            evaluate_proportional(work, intensity, lengths, count);
            continue;
        }
        bool weibull = hz_family_has_log_time(family);
        if (weibull && work->graph->clocks) take_log_clock(active, intensity->transition, count, lengths, log_lengths);
        evaluate_intensity(work, intensity, weibull ? log_lengths : lengths, count);
    }
}

void hz_evaluate_intensities(hz_workspace *work, const hz_time_step *step) {
    if (step->node_count == 1)
        evaluate_active(work, step, 1);
    else if (step->node_count == 2)
        evaluate_active(work, step, 2);
    else
        evaluate_active(work, step, HZ_STEP_NODES);
}
