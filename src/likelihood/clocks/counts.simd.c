/* The posterior counts of a window: equation (12) of docs/methods/general-engine.md. */
#include "likelihood/clocks/spell.h"

/* The cumulative intensity of a transition that depends on duration alone. */
typedef struct cumulative_table {
    size_t transition, known;
    double at_knots[HZ_MAX_KNOTS];
} cumulative_table;

static double integral_between(hz_spell_workspace *work, size_t transition, double from, double to) {
    const hz_subject_transition *own = &work->transitions[transition];
    hz_nodes durations = own->weibull ? hz_at_all_nodes(to) : from + (to - from) * work->rule.nodes;
    hz_node_places places = {durations, durations, hz_at_all_nodes(own->weibull ? to / own->shape : to - from), NULL};
    hz_node_intensity_at(work, transition, &places, work->spare);
    return hz_nodes_sum(work->rule.weights * work->spare->values);
}

static double cumulative_at(hz_spell_workspace *work, cumulative_table *table, double duration) {
    const hz_subject_transition *own = &work->transitions[table->transition];
    if (own->curve->knot_count == 0) return integral_between(work, table->transition, 0, duration);
    const double *knots = own->curve->knots;
    size_t span = hz_curve_span(own->curve, duration, own->span);
    for (size_t k = table->known; k < span; k = ++table->known)
        table->at_knots[k + 1] = table->at_knots[k] + integral_between(work, table->transition, knots[k], knots[k + 1]);
    return table->at_knots[span] + integral_between(work, table->transition, knots[span], duration);
}

/* Counts go by time, so the stays in h that begin in one piece are followed from each node to each later cut. */
static void count_reset_exit(hz_spell_workspace *work, const hz_spell_pass *pass, const hz_window_piece *piece,
                             size_t transition, const hz_nodes *probabilities) {
    const hz_time_curve *cuts = &work->graph->curves[hz_cuts_curve(work->graph)];
    cumulative_table table = {.transition = transition};
    double origin = work->transitions[transition].curve->knot_count > 0 ? cumulative_at(work, &table, 0) : 0;
    double time = piece->piece.start, before = 0;
    for (size_t observation = piece->observation, cut = 0; observation < pass->spell->end;) {
        double end = work->packed->observations[observation].time, exposure = 0;
        while (cut < cuts->knot_count && cuts->knots[cut] <= time) cut++;
        time = cut < cuts->knot_count && cuts->knots[cut] < end ? cuts->knots[cut] : end;
        for (size_t node = 0; node < HZ_STEP_NODES; node++)
            exposure += (*probabilities)[node] *
                        (cumulative_at(work, &table, time - piece->piece.end + piece->piece.until_end[node]) - origin);
        hz_send_count(work, (hz_posterior_count){.observation = observation,
                                                 .transition = transition,
                                                 .time = time,
                                                 .exposure = exposure - before});
        before = exposure;
        observation += time == end;
    }
}

void hz_count_closing(const hz_spell_workspace *work, const hz_spell_pass *pass, size_t transition, double events) {
    hz_send_count(work, (hz_posterior_count){.observation = pass->spell->end - 1,
                                             .transition = transition,
                                             .instant = true,
                                             .time = pass->last->time,
                                             .events = events});
}

void hz_count_piece(hz_spell_workspace *work, const hz_spell_pass *pass, hz_window_piece *piece,
                    const hz_entry_posterior *entry) {
    size_t integrated = pass->leaving.count + pass->separable.count;
    for (size_t i = 0; i < integrated; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, i);
        if (i >= pass->leaving.count && work->transitions[intensity->transition].spec->reset) {
            count_reset_exit(work, pass, piece, intensity->transition, &entry->probabilities);
            continue;
        }
        bool is_onset = work->transitions[intensity->transition].spec->to == pass->spell->next;
        hz_nodes at_risk = i < pass->leaving.count ? entry->unmoved : work->rule.weights - entry->unmoved;
        hz_send_count(work, (hz_posterior_count){.observation = piece->observation,
                                                 .transition = intensity->transition,
                                                 .time = piece->piece.end,
                                                 .events = is_onset ? hz_nodes_sum(entry->probabilities) : 0,
                                                 .exposure = hz_nodes_sum(at_risk * intensity->values)});
    }
    for (size_t i = 0; i < pass->closing.count; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, integrated + i);
        hz_count_closing(work, pass, intensity->transition,
                         hz_nodes_sum(entry->per_factors * piece->onset * intensity->values));
    }
}
