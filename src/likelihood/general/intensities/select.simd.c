/* The parts of the intensities that hold for a whole stretch or piece. */
#include "likelihood/general/intensities/intensities.h"

void hz_load_covariates(hz_workspace *work) {
    const hz_segment_batch *batch = work->batch;
    size_t columns = work->graph->layout->column_count;
    for (size_t c = 0; c < columns; c++) {
        work->columns[c] = hz_column_in(work, c, 0);
        work->changing[c] = false;
    }
    work->loaded_stretch = 0;
    work->batch_number++;
    if (work->segments->entered)
        work->active.duration_origin = hz_gather(work->segments->entered, 1, batch->observations);
    for (size_t k = 1; k < batch->stretch_count; k++) {
        if (memcmp(batch->rows, batch->rows + k * HZ_LANES, HZ_LANES * sizeof *batch->rows) == 0) continue;
        for (size_t c = 0; c < columns; c++)
            if (hz_any_lane(hz_column_in(work, c, k) != work->columns[c])) work->changing[c] = true;
    }
}

HZ_INLINE void activate_curve(hz_workspace *work, size_t curve) {
    hz_active_transitions *active = &work->active;
    if (work->graph->curves[curve].knot_count == 0 || active->curves[curve].is_active) return;
    active->curves[curve].is_active = true;
    active->active_curves[active->active_curve_count++] = curve;
}

static void set_for_batch(const hz_workspace *work, const hz_graph_transition *transition, hz_batch_intensity *fixed) {
    const hz_graph *graph = work->graph;
    const hz_predictor *predictor = transition->predictor;
    bool acting = transition->intercept_local != HZ_NONE, varying = false;
    bool polynomial =
        !transition->duration && !transition->smooth_duration && hz_family_is_polynomial(transition->baseline->family);
    hz_lanes intercept = hz_splat(acting ? graph->parameters[transition->intercept_local] : 0);
    for (size_t s = 0; s < predictor->slot_count; s++) {
        const hz_slot *slot = &predictor->slots[s];
        if (hz_slot_is_time_fixed(work, slot)) {
            intercept += graph->parameters[predictor->first_local + s] * hz_slot_value(work, slot);
            acting = true;
            continue;
        }
        varying = true;
        if (slot->basis != HZ_NONE || graph->layout->columns[slot->column].calendar) polynomial = false;
    }
    if (predictor->offset != HZ_NONE) {
        intercept += hz_gather(work->evaluation->offsets + predictor->offset, graph->layout->offset_count,
                               work->batch->subjects);
        acting = true;
    }
    bool derived = transition->own_spline && work->evaluation->gradient; /* by the chain rule */
    *fixed =
        (hz_batch_intensity){intercept, hz_exp(intercept), work->batch_number, acting && !derived, varying, polynomial};
}

static void activate(hz_workspace *work, const hz_graph_transition *transition) {
    const hz_graph *graph = work->graph;
    const hz_family *family = transition->baseline->family;
    const hz_slot *slots = transition->predictor->slots;
    hz_active_transitions *active = &work->active;
    size_t index = (size_t)(transition - graph->transitions);
    hz_batch_intensity *fixed = &work->fixed[index];
    if (fixed->batch != work->batch_number) set_for_batch(work, transition, fixed);
    hz_step_intensity *intensity = &active->intensities[active->intensity_count++];
    intensity->transition = transition;
    intensity->fixed = fixed;
    active->polynomial &= fixed->polynomial;
    active->constant &= fixed->polynomial && !hz_family_is_additive(family);
    activate_curve(work, transition->curve);
    if (fixed->polynomial) return;
    activate_curve(work, hz_duration_curve(graph, index));
    for (size_t s = 0; fixed->has_varying_slots && s < transition->predictor->slot_count; s++)
        if (slots[s].column != HZ_NONE && slots[s].basis != HZ_NONE)
            activate_curve(work, hz_term_curve(graph, slots[s].term));
    if (!hz_family_has_log_time(family)) return;
    double shape = exp(graph->parameters[transition->baseline->first_local]);
    active->log_time = true;
    active->log_duration |= transition->reset;
    active->least_power = fmin(active->least_power, shape);
    active->greatest_power = fmax(active->greatest_power, shape);
}

void hz_select_transitions(hz_workspace *work, size_t stretch, hz_states origins, hz_states targets) {
    const hz_graph *graph = work->graph;
    hz_active_transitions *active = &work->active;
    for (size_t c = 0; stretch != work->loaded_stretch && c < graph->layout->column_count; c++)
        if (work->changing[c]) work->columns[c] = hz_column_in(work, c, stretch);
    work->loaded_stretch = stretch;

    while (active->active_curve_count > 0)
        active->curves[active->active_curves[--active->active_curve_count]].is_active = false;
    activate_curve(work, hz_cuts_curve(graph));
    active->intensity_count = 0;
    active->polynomial = active->constant = true;
    active->log_time = active->log_duration = false;
    active->least_power = active->greatest_power = 1;
    for (const hz_graph_transition *transition = graph->transitions;
         transition < graph->transitions + graph->transition_count; transition++)
        if (hz_holds_state(origins, transition->from) && hz_holds_state(targets, transition->to))
            activate(work, transition);
}

/* hz_span_of, by a walk from the last step's span, which is nearly always the same or the next. */
HZ_INLINE size_t time_span(const hz_time_curve *curve, double time, size_t span) {
    while (span > 0 && time <= curve->knots[span]) span--;
    while (span + 2 < curve->knot_count && time > curve->knots[span + 1]) span++;
    return span;
}

/* Knots in duration are compared as times, which is how the pieces were cut. */
static size_t duration_span(const hz_time_curve *curve, const hz_time_step *step) {
    size_t span = 0;
    while (span + 2 < curve->knot_count && step->span_origin + curve->knots[span + 1] < step->span_time) span++;
    return span;
}

hz_lanes hz_locate_spans(hz_workspace *work, const hz_time_step *step, hz_lanes positions) {
    hz_active_transitions *active = &work->active;
    hz_lanes knots = hz_splat(-INFINITY);
    for (size_t k = 0; k < active->active_curve_count; k++) {
        size_t c = active->active_curves[k];
        const hz_time_curve *curve = &work->graph->curves[c];
        size_t span = active->curves[c].span =
            curve->in_duration ? duration_span(curve, step) : time_span(curve, step->span_time, active->curves[c].span);
        hz_lanes origin = curve->in_duration ? active->duration_origin : hz_splat(0);
        if (span > 0) knots = hz_max(knots, origin + curve->knots[span]);
        if (curve->in_duration && span + 2 < curve->knot_count)
            knots = hz_select(positions > origin + curve->knots[span + 1], hz_splat(INFINITY), knots);
    }
    return knots;
}
