#include "likelihood/clocks/stay.h"

#include "likelihood/clocks/covariance.h"

static void differentiate(hz_spell_workspace *work, const hz_stay *stay, const hz_nodes *weights) {
    const hz_node_intensity *intensity = work->spare;
    if (!work->differentiating || stay->probability == 0) return;
    hz_nodes adjoint = -stay->probability * *weights;
    hz_add_node_derivatives(work, intensity, &adjoint);
    for (size_t j = 0; stay->node != HZ_NONE && j < intensity->term_count; j++)
        work->window.exponents[hz_direction_of(&work->window, intensity->terms[j].key)][stay->node] -=
            hz_nodes_sum(*weights * hz_term_slope(intensity, j));
}

/* A Weibull intensity alpha(c) has the integral c alpha(c) / shape, so two nodes serve for the ends of the interval. */
static double in_closed_form(hz_spell_workspace *work, size_t index, const hz_stay *stay, double start, double end) {
    const hz_subject_transition *transition = &work->transitions[index];
    double origin = transition->spec->reset ? stay->entered : 0;
    hz_nodes clock = hz_at_all_nodes(end - origin), signs = {1};
    if (start > origin) {
        clock[1] = start - origin;
        signs[1] = -1;
    }
    hz_node_places places = {.times = clock, .durations = clock, .lengths = clock * (1 / transition->shape)};
    hz_node_intensity_at(work, index, &places, work->spare);
    if (work->in_parameters) work->spare->terms->multiplier = work->spare->curvature;
    differentiate(work, stay, &signs);
    return hz_nodes_sum(signs * work->spare->values);
}

static double by_quadrature(hz_spell_workspace *work, size_t index, const hz_stay *stay, size_t observation,
                            double start) {
    hz_stopwatch watch = {.origin = stay->entered};
    hz_pieces pieces;
    hz_pieces_begin(work, &pieces, work->breaks[1], start, work->packed->observations[observation].time);
    hz_pieces_allow_for(work, &pieces, &work->transitions[index], watch);
    double total = 0;
    for (hz_piece piece; hz_next_piece(work, &pieces, &piece);) {
        hz_node_places places = hz_places_on(&piece, watch, hz_design_of(work, observation));
        hz_node_intensity_at(work, index, &places, work->spare);
        double own = hz_nodes_sum(work->rule.weights * work->spare->values);
        if (!isfinite(own)) return NAN;
        if (!hz_judge_piece(&pieces, &piece, hz_is_integrated(work, &piece, work->spare, total + own))) continue;
        total += own;
        differentiate(work, stay, &work->rule.weights);
        if (work->evaluation->counts && stay->probability > 0)
            hz_send_count(work, (hz_posterior_count){.observation = observation,
                                                     .transition = index,
                                                     .time = piece.end,
                                                     .exposure = stay->probability * own});
    }
    return pieces.failed ? NAN : total;
}

double hz_cumulative_intensity(hz_spell_workspace *work, size_t index, const hz_stay *stay) {
    const hz_subject_transition *transition = hz_transition_of_subject(work, index);
    bool closed = transition->weibull && !transition->moving && !transition->duration && !work->evaluation->counts;
    double total = 0, start = stay->start;
    for (size_t observation = stay->first; observation < stay->end; observation++) {
        double end = work->packed->observations[observation].time;
        if (end <= start) continue;
        total += closed ? in_closed_form(work, index, stay, start, end)
                        : by_quadrature(work, index, stay, observation, start);
        start = end;
    }
    return total;
}
