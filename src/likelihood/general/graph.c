#include "likelihood/general/graph.h"

#include "base/memory.h"
#include "likelihood/general/log_odds.h"
#include "model/duration.h"

#include <string.h>

/* Topological sort by depth-first search: a state gets the highest number left once all that it leads to have
 * theirs. */
static void number_from(hz_graph *graph, size_t state, hz_states *seen, size_t *left) {
    const hz_model *model = graph->layout->model;
    if (hz_holds_state(*seen, state)) return;
    *seen |= hz_state_bit(state);
    for (size_t t = 0; t < model->transition_count; t++)
        if (model->transitions[t].from == state) number_from(graph, model->transitions[t].to, seen, left);
    graph->numbers[state] = --*left;
}

static size_t intercept_local(const hz_baseline *baseline) {
    return baseline->family->level == HZ_NONE ? HZ_NONE : baseline->first_local + baseline->family->level;
}

static void list_transitions(hz_graph *graph) {
    const hz_layout *layout = graph->layout;
    for (size_t t = 0; t < graph->transition_count; t++) {
        const hz_transition *transition = &layout->model->transitions[t];
        const hz_baseline *baseline = &layout->baselines[transition->baseline];
        graph->transitions[t] = (hz_graph_transition){.from = graph->numbers[transition->from],
                                                      .to = graph->numbers[transition->to],
                                                      .baseline = baseline,
                                                      .curve = transition->baseline,
                                                      .predictor = &layout->predictors[t],
                                                      .intercept_local = intercept_local(baseline),
                                                      .duration = transition->duration,
                                                      .reset = transition->reset,
                                                      .smooth_duration = transition->smooth_duration};
        if (hz_family_has_log_time(baseline->family)) graph->log_time = true;
        if (transition->duration) graph->semi_markov_states |= hz_graph_states(graph, hz_state_bit(transition->from));
    }
}

static bool list_curves(hz_graph *graph) {
    const hz_layout *layout = graph->layout;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        const hz_baseline *baseline = &layout->baselines[b];
        if (!hz_family_has_knots(baseline->family)) continue;
        graph->curves[b] = (hz_time_curve){.knots = baseline->knots,
                                           .knot_count = baseline->knot_count,
                                           .in_duration = hz_baseline_is_reset(layout->model, b)};
        if (hz_family_has_spline(baseline->family) && !(graph->curves[b].spans = hz_baseline_spans(baseline)))
            return false;
    }
    for (size_t term = 0; term < layout->model->term_count; term++) {
        if (layout->model->terms[term].kind != HZ_TERM_VARYING) continue;
        const hz_numbers *knots = &layout->data_summary.term_knots[term];
        hz_time_curve *curve = &graph->curves[hz_term_curve(graph, term)];
        *curve = (hz_time_curve){.knots = knots->values, .knot_count = knots->count};
        if (!(curve->spans = hz_bspline_spans(hz_term_knots(layout, term)))) return false;
    }
    for (size_t t = 0; t < graph->transition_count; t++) {
        if (!graph->transitions[t].smooth_duration) continue;
        hz_knots knots = hz_duration_knots(layout, t);
        hz_time_curve *curve = &graph->curves[hz_duration_curve(graph, t)];
        *curve = (hz_time_curve){knots.values, knots.count, hz_bspline_spans(knots), true};
        if (!curve->spans) return false;
    }
    return true;
}

static bool same_basis(const hz_graph *graph, size_t a, size_t b) {
    const hz_time_curve *one = &graph->curves[a], *other = &graph->curves[b];
    return graph->layout->baselines[a].family == graph->layout->baselines[b].family &&
           one->in_duration == other->in_duration && one->knot_count == other->knot_count &&
           (one->knot_count == 0 || memcmp(one->knots, other->knots, one->knot_count * sizeof *one->knots) == 0);
}

static void relate_baselines(hz_graph *graph) {
    hz_graph_transition *transitions = graph->transitions, *end = transitions + graph->transition_count;
    for (hz_graph_transition *one = transitions; one < end; one++) {
        size_t first = 0;
        while (first < one->curve && !same_basis(graph, first, one->curve)) first++;
        one->curve = first;
        one->own_spline = hz_family_is_additive(one->baseline->family);
        for (const hz_graph_transition *other = transitions; other < end; other++)
            one->own_spline &= other == one || other->baseline != one->baseline;
    }
}

bool hz_graph_init(hz_graph *graph, const hz_layout *layout) {
    const hz_model *model = layout->model;
    graph->layout = layout;
    graph->state_count = model->states.count;
    graph->transition_count = model->transition_count;
    graph->curve_count = model->baseline_count + model->term_count + model->transition_count + 1;
    graph->clocks = hz_model_has_clocks(model);
    hz_states seen = 0;
    size_t left = graph->state_count;
    for (size_t state = 0; state < graph->state_count; state++) number_from(graph, state, &seen, &left);
    list_transitions(graph);
    hz_collocation_init(&graph->rule);
    graph->parameters = HZ_NEW(double, layout->local_count);
    graph->curves = HZ_NEW(hz_time_curve, graph->curve_count);
    if (!graph->parameters || !graph->curves || !list_curves(graph)) return false;
    relate_baselines(graph);
    return true;
}

void hz_graph_clear(hz_graph *graph) {
    for (size_t c = 0; graph->curves && c < graph->curve_count; c++) free(graph->curves[c].spans);
    free(graph->curves);
    free(graph->parameters);
}

void hz_graph_set_parameters(hz_graph *graph, const double *local) {
    const hz_layout *layout = graph->layout;
    memcpy(graph->parameters, local, layout->local_count * sizeof *local);
    hz_set_log_odds(layout, graph->parameters);
    graph->has_zero_span = false;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        const hz_baseline *baseline = &layout->baselines[b];
        double *coefficients = graph->parameters + baseline->first_local;
        for (size_t j = 0, zeros = 0; hz_family_is_additive(baseline->family) && j < baseline->size; j++) {
            coefficients[j] = hz_spline_coefficient(baseline, coefficients[j]);
            zeros = coefficients[j] == 0 ? zeros + 1 : 0;
            if (zeros == HZ_CUBIC) graph->has_zero_span = true;
        }
    }
}

hz_states hz_graph_states(const hz_graph *graph, hz_states states) {
    hz_states renumbered = 0;
    for (; states; states &= states - 1) renumbered |= hz_state_bit(graph->numbers[__builtin_ctz(states)]);
    return renumbered;
}
