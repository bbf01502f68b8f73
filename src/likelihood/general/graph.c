#include "likelihood/general/graph.h"

#include "base/memory.h"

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
    switch (baseline->family) {
    case HZ_CONSTANT:
    case HZ_GOMPERTZ: return baseline->first_local;
    case HZ_WEIBULL: return baseline->first_local + 1;
    default: return HZ_NONE;
    }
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
                                                      .duration = transition->duration};
        if (baseline->family == HZ_WEIBULL) graph->log_time = true;
        if (transition->duration) graph->semi_markov_states |= hz_graph_states(graph, hz_state_bit(transition->from));
    }
}

static hz_cubic_span cubic_span(const double *knots, size_t count, size_t span, bool m_splines) {
    hz_cubic_span cubic = {0};
    for (size_t i = 0; i < HZ_CUBIC - 1; i++) {
        cubic.below[i] = knots[span - hz_smaller(i, span)];
        cubic.above[i] = knots[hz_smaller(span + 1 + i, count - 1)];
    }
    for (size_t d = 0; d < HZ_CUBIC - 1; d++)
        for (size_t i = 0; i <= d; i++) cubic.inverses[d][i] = 1 / (cubic.above[i] - cubic.below[d - i]);
    for (size_t i = 0; i < HZ_CUBIC; i++) cubic.factors[i] = m_splines ? hz_mspline_factor(knots, count, span + i) : 1;
    return cubic;
}

static bool tabulate_spline(hz_time_curve *curve, bool m_splines) {
    if (!(curve->spans = HZ_NEW(hz_cubic_span, curve->knot_count - 1))) return false;
    for (size_t s = 0; s + 1 < curve->knot_count; s++)
        curve->spans[s] = cubic_span(curve->knots, curve->knot_count, s, m_splines);
    return true;
}

static bool list_curves(hz_graph *graph) {
    const hz_layout *layout = graph->layout;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        const hz_baseline *baseline = &layout->baselines[b];
        bool spline = hz_family_has_spline(baseline->family);
        if (!spline && baseline->family != HZ_PIECEWISE) continue;
        graph->curves[b] = (hz_time_curve){.knots = baseline->knots, .knot_count = baseline->knot_count};
        if (spline && !tabulate_spline(&graph->curves[b], baseline->family == HZ_SPLINE)) return false;
    }
    for (size_t term = 0; term < layout->model->term_count; term++) {
        if (layout->model->terms[term].kind != HZ_TERM_VARYING) continue;
        const hz_numbers *knots = &layout->data_summary.term_knots[term];
        hz_time_curve *curve = &graph->curves[hz_term_curve(graph, term)];
        *curve = (hz_time_curve){.knots = knots->values, .knot_count = knots->count};
        if (!tabulate_spline(curve, false)) return false;
    }
    return true;
}

bool hz_graph_init(hz_graph *graph, const hz_layout *layout) {
    const hz_model *model = layout->model;
    graph->layout = layout;
    graph->state_count = model->states.count;
    graph->transition_count = model->transition_count;
    graph->curve_count = model->baseline_count + model->term_count;
    hz_states seen = 0;
    size_t left = graph->state_count;
    for (size_t state = 0; state < graph->state_count; state++) number_from(graph, state, &seen, &left);
    list_transitions(graph);
    hz_collocation_init(&graph->rule);
    graph->parameters = HZ_NEW(double, layout->local_count);
    graph->curves = HZ_NEW(hz_time_curve, graph->curve_count);
    return graph->parameters && graph->curves && list_curves(graph);
}

void hz_graph_clear(hz_graph *graph) {
    for (size_t c = 0; graph->curves && c < graph->curve_count; c++) free(graph->curves[c].spans);
    free(graph->curves);
    free(graph->parameters);
}

void hz_graph_set_parameters(hz_graph *graph, const double *local) {
    const hz_layout *layout = graph->layout;
    memcpy(graph->parameters, local, layout->local_count * sizeof *local);
    graph->has_zero_span = false;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        const hz_baseline *baseline = &layout->baselines[b];
        for (size_t j = 0, zeros = 0; baseline->family == HZ_SPLINE && j < baseline->size; j++) {
            zeros = local[baseline->first_local + j] == 0 ? zeros + 1 : 0;
            if (zeros == HZ_CUBIC) graph->has_zero_span = true;
        }
    }
}

hz_states hz_graph_states(const hz_graph *graph, hz_states states) {
    hz_states renumbered = 0;
    for (; states; states &= states - 1) renumbered |= hz_state_bit(graph->numbers[__builtin_ctz(states)]);
    return renumbered;
}
