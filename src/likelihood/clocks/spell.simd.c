/* The first pass: the value of equation (2), by adaptive Gauss-Legendre quadrature back from R. */
#include "likelihood/clocks/spell.h"

#include <float.h>

/* The most by which B and K may change over a piece. Where the integrand is this far below its size so far, on the log
 * scale, K need not be resolved. */
static const double MOST_CUMULATIVE = 3, MOST_WHEN_GRADED = 0.1, NEGLIGIBLE = 40;
static const double LARGEST_EXPONENT = 100;

/* At the start of the pieces taken so far. */
typedef struct window_sums {
    double leaving, separable; /* B, and the separable part of K less its value at R */
    double integral;           /* times exp(-shift) */
} window_sums;

static void append(hz_transition_list *list, size_t transition) {
    list->items[list->count++] = (uint8_t)transition;
}

static bool closes(const hz_observation *last, const hz_transition *transition) {
    return hz_holds_state(last->origins, transition->from) && hz_holds_state(last->states, transition->to);
}

static void list_transitions(hz_spell_workspace *work, hz_spell_pass *pass) {
    const hz_spell *spell = pass->spell;
    pass->leaving.count = pass->separable.count = pass->nested.count = 0;
    pass->closing.count = pass->closing_first.count = 0;
    for (size_t i = work->first_exit[spell->state]; i < work->first_exit[spell->state + 1]; i++) {
        append(&pass->leaving, work->exits[i]);
        if (closes(pass->last, hz_transition_of_subject(work, work->exits[i])->spec))
            append(&pass->closing_first, work->exits[i]);
    }
    if (spell->kind != HZ_SPELL_WINDOW) return;
    for (size_t i = work->first_exit[spell->next]; i < work->first_exit[spell->next + 1]; i++) {
        const hz_subject_transition *exit = hz_transition_of_subject(work, work->exits[i]);
        bool nested = exit->duration || (exit->spec->reset && exit->moving);
        append(nested ? &pass->nested : &pass->separable, work->exits[i]);
        if (closes(pass->last, exit->spec)) append(&pass->closing, work->exits[i]);
    }
    pass->piece_size = sizeof(hz_window_piece) +
                       (pass->leaving.count + pass->separable.count + pass->closing.count) * work->intensity_size;
}

/* Evaluates the intensities of a list into consecutive places, and returns their sum. */
HZ_INLINE hz_nodes evaluate_list(const hz_spell_workspace *work, const hz_transition_list *list,
                                 const hz_node_places *places, hz_node_intensity *first) {
    hz_nodes sum = {0};
    for (size_t i = 0; i < list->count; i++) {
        hz_node_intensity *intensity = hz_intensity_after(work, first, i);
        hz_node_intensity_at(work, list->items[i], places, intensity);
        sum += intensity->values;
    }
    return sum;
}

HZ_INLINE hz_node_places places_at_end(const hz_spell_workspace *work, const hz_spell_pass *pass, hz_nodes durations) {
    return (hz_node_places){hz_at_all_nodes(pass->last->time), durations, hz_at_all_nodes(1),
                            hz_design_of(work, pass->spell->end - 1)};
}

static void add_nested(hz_spell_workspace *work, const hz_spell_pass *pass, const hz_window_piece *piece,
                       hz_nodes *cumulatives) {
    for (size_t node = 0; node < HZ_STEP_NODES; node++) {
        hz_stay stay = hz_stay_from_node(pass, piece, node);
        for (size_t i = 0; i < pass->nested.count; i++)
            (*cumulatives)[node] += hz_cumulative_intensity(work, pass->nested.items[i], &stay);
    }
}

/* Evaluates the integrand on a piece. If the rule resolves it, the piece stays on the tape and `sums` move to its
 * start. */
static void integrate_piece(hz_spell_workspace *work, hz_spell_pass *pass, hz_pieces *pieces, hz_window_piece *piece,
                            window_sums *sums) {
    const hz_node_rule *rule = &work->rule;
    const double *design = hz_design_of(work, piece->observation);
    hz_node_intensity *intensities = (hz_node_intensity *)(piece + 1);
    size_t integrated = pass->leaving.count + pass->separable.count;
    hz_node_places first = hz_places_on(&piece->piece, (hz_stopwatch){pass->spell->entered, false}, design),
                   next = hz_places_on(&piece->piece, (hz_stopwatch){pass->last->time, true}, design),
                   end = places_at_end(work, pass, next.durations);
    hz_nodes leaving = evaluate_list(work, &pass->leaving, &first, intensities), nested = {0},
             separable = evaluate_list(work, &pass->separable, &next,
                                       hz_intensity_after(work, intensities, pass->leaving.count));
    piece->closing = pass->last->origins
                         ? evaluate_list(work, &pass->closing, &end, hz_intensity_after(work, intensities, integrated))
                         : hz_at_all_nodes(1);
    if (pass->nested.count > 0) add_nested(work, pass, piece, &nested);
    double left = hz_nodes_sum(rule->weights * leaving), lost = hz_nodes_sum(rule->weights * separable);
    bool accurate = true;
    for (size_t i = 0; i < integrated; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, intensities, i);
        const hz_transition *spec = work->transitions[intensity->transition].spec;
        if (spec->to == pass->spell->next) piece->onset = intensity->values;
        accurate &= hz_is_integrated(work, &piece->piece, intensity, sums->leaving + sums->separable + left + lost);
    }
    hz_nodes exponents = sums->leaving - sums->separable - nested + hz_integrals_after(rule, leaving - separable);
    double latest = exponents[HZ_STEP_NODES - 1], highest = latest > exponents[0] ? latest : exponents[0];
    if (highest > pass->shift + LARGEST_EXPONENT && left <= MOST_CUMULATIVE) {
        sums->integral *= exp(pass->shift - highest);
        pass->shift = highest;
    }
    piece->shift = pass->shift;
    piece->exponentials = hz_nodes_exp(exponents - pass->shift);
    hz_nodes integrand = piece->onset * piece->closing * piece->exponentials;
    double integral = sums->integral + hz_nodes_sum(rule->weights * integrand);
    double change = left + lost + fabs(nested[0] - nested[HZ_STEP_NODES - 1]);
    if (change > (piece->piece.graded ? MOST_WHEN_GRADED : MOST_CUMULATIVE))
        accurate &= left <= MOST_CUMULATIVE && highest - pass->shift < log(sums->integral) - NEGLIGIBLE;
    if (!isfinite(change)) sums->integral = NAN;
    accurate = accurate && (piece->piece.graded || hz_is_resolved(rule, integrand, fabs(integral) + DBL_MIN));
    if (!hz_judge_piece(pieces, &piece->piece, accurate) || !isfinite(change)) return;
    *sums = (window_sums){sums->leaving + left, sums->separable + lost, integral};
    pass->piece_count++;
}

static void allow_for(const hz_spell_workspace *work, hz_pieces *pieces, const hz_transition_list *list,
                      hz_stopwatch watch) {
    for (size_t i = 0; i < list->count; i++)
        hz_pieces_allow_for(work, pieces, &work->transitions[list->items[i]], watch);
}

static bool integrate_interval(hz_spell_workspace *work, hz_spell_pass *pass, size_t observation, window_sums *sums) {
    const hz_observation *seen = &work->packed->observations[observation];
    hz_pieces pieces;
    hz_pieces_begin(work, &pieces, work->breaks[0],
                    observation > pass->spell->first ? seen[-1].time : pass->spell->start, seen->time);
    allow_for(work, &pieces, &pass->leaving, (hz_stopwatch){pass->spell->entered, false});
    allow_for(work, &pieces, &pass->separable, (hz_stopwatch){pass->last->time, true});
    allow_for(work, &pieces, &pass->nested, (hz_stopwatch){pass->last->time, true});
    for (;;) {
        size_t size = pass->closing_first.count * work->intensity_size + (pass->piece_count + 1) * pass->piece_size;
        if (size > work->tape_capacity && !hz_spell_tape_reserve(work, size)) return false;
        hz_window_piece *piece = hz_piece_on_tape(work, pass, pass->piece_count);
        if (!hz_next_piece(work, &pieces, &piece->piece)) return !pieces.failed;
        piece->observation = observation;
        integrate_piece(work, pass, &pieces, piece, sums);
        if (isnan(sums->integral)) return false;
    }
}

/* The cumulative intensity of a stay that is certain. `counted` says that exits in duration alone have their counts. */
static double certain_stay(hz_spell_workspace *work, const hz_transition_list *list, hz_stay stay, bool counted) {
    double total = 0;
    stay.node = HZ_NONE;
    for (size_t i = 0; i < list->count; i++) {
        stay.probability = !(counted && work->transitions[list->items[i]].spec->reset);
        total += hz_cumulative_intensity(work, list->items[i], &stay);
    }
    return total;
}

/* Leaves the integral in the pass, and returns the rest of the log-likelihood. */
static double integrate_window(hz_spell_workspace *work, hz_spell_pass *pass) {
    const hz_spell *spell = pass->spell;
    const hz_observation *observations = work->packed->observations;
    size_t end = spell->end;
    while (hz_is_single(observations[end - 1].during)) end--;
    window_sums sums = {0};
    for (size_t observation = end; observation-- > spell->first;)
        if (!integrate_interval(work, pass, observation, &sums)) return NAN;
    pass->likelihood = sums.integral;
    double latest = observations[end - 1].time;
    return -sums.leaving - certain_stay(work, &pass->separable,
                                        (hz_stay){.entered = latest, .start = latest, .first = end, .end = spell->end},
                                        work->evaluation->counts != NULL);
}

double hz_spell_loglik(hz_spell_workspace *work, const hz_spell *spell) {
    hz_spell_pass pass;
    pass.spell = spell;
    pass.last = &work->packed->observations[spell->end - 1];
    pass.piece_count = 0;
    pass.shift = pass.likelihood = 0;
    list_transitions(work, &pass);
    hz_stay whole = {.entered = spell->entered, .start = spell->start, .first = spell->first, .end = spell->end};
    double loglik = spell->kind == HZ_SPELL_WINDOW ? integrate_window(work, &pass)
                                                   : -certain_stay(work, &pass.leaving, whole, false);
    if (!isfinite(loglik) || (spell->kind == HZ_SPELL_STAY && !pass.last->origins)) return loglik;
    if (!hz_spell_tape_reserve(work, hz_larger(pass.closing_first.count, 1) * work->intensity_size)) return NAN;
    hz_node_places end = places_at_end(work, &pass, hz_at_all_nodes(pass.last->time - spell->entered));
    pass.unmoved = pass.last->origins
                       ? evaluate_list(work, &pass.closing_first, &end, (hz_node_intensity *)work->tape)[0]
                       : hz_holds_state(pass.last->states, spell->state);
    pass.likelihood += pass.shift == 0 ? pass.unmoved : pass.unmoved * exp(-pass.shift);
    loglik += pass.shift + log(pass.likelihood);
    if (isfinite(loglik) && (work->differentiating || work->evaluation->counts)) hz_spell_posterior(work, &pass);
    return loglik;
}
