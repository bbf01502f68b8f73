/* The second pass over a spell: the derivatives of equation (4), or the posterior counts. No intensity is divided by,
 * so a spline that is 0 over a whole span still has its derivatives. */
#include "likelihood/clocks/covariance.h"
#include "likelihood/clocks/spell.h"

/* The posterior distribution of the time of entry into h, over one piece. */
typedef struct posterior {
    hz_nodes per_factors; /* what a node's probability is for each unit of A Z */
    hz_nodes probabilities;
    hz_nodes unmoved; /* the probability of being still in a, times the rule's weight */
} posterior;

/* Adds `sign` times an intensity's integral from each node to R to the derivatives of X. */
HZ_INLINE void add_to_exponents(hz_spell_workspace *work, const hz_node_intensity *intensity, double sign) {
    hz_window_derivatives *window = &work->window;
    for (size_t j = 0; j < intensity->term_count; j++) {
        size_t direction = hz_direction_of(window, intensity->terms[j].key);
        hz_nodes slope = sign * hz_term_slope(intensity, j);
        window->exponents[direction] += hz_integrals_after(&work->rule, slope);
        window->later[direction] += hz_nodes_sum(work->rule.weights * slope);
    }
}

HZ_INLINE void add_to_factors(hz_window_derivatives *window, const hz_node_intensity *intensity, hz_nodes adjoint) {
    for (size_t j = 0; j < intensity->term_count; j++)
        window->factors[hz_direction_of(window, intensity->terms[j].key)] += adjoint * hz_term_slope(intensity, j);
}

/* The products of the derivatives of A and Z. */
static void add_cross_products(hz_spell_workspace *work, const posterior *entry, const hz_node_intensity *onset,
                               const hz_node_intensity *closing) {
    for (size_t j = 0; j < onset->term_count; j++) {
        hz_nodes slope = entry->per_factors * hz_term_slope(onset, j);
        for (size_t k = 0; k < closing->term_count; k++)
            hz_add_to_pair(work, onset->terms[j].key, closing->terms[k].key,
                           hz_nodes_sum(slope * hz_term_slope(closing, k)));
    }
}

static void differentiate_piece(hz_spell_workspace *work, const hz_spell_pass *pass, hz_window_piece *piece,
                                const posterior *entry) {
    const hz_node_intensity *onset = NULL;
    size_t index = 0;
    for (size_t i = 0; i < pass->leaving.count; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, index++);
        hz_nodes adjoint = -entry->unmoved;
        add_to_exponents(work, intensity, 1);
        if (work->transitions[intensity->transition].spec->to == pass->spell->next) {
            add_to_factors(&work->window, onset = intensity, entry->per_factors * piece->closing);
            adjoint += entry->per_factors * piece->closing;
        }
        hz_add_node_derivatives(work, intensity, &adjoint);
    }
    for (size_t i = 0; i < pass->separable.count; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, index++);
        hz_nodes adjoint = entry->unmoved - work->rule.weights;
        add_to_exponents(work, intensity, -1);
        hz_add_node_derivatives(work, intensity, &adjoint);
    }
    for (size_t i = 0; onset && i < pass->closing.count; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, index++);
        hz_nodes adjoint = entry->per_factors * piece->onset;
        add_to_factors(&work->window, intensity, adjoint);
        add_cross_products(work, entry, onset, intensity);
        hz_add_node_derivatives(work, intensity, &adjoint);
    }
    hz_add_piece_products(&work->window, &entry->probabilities);
}

static void count_closing(const hz_spell_workspace *work, const hz_spell_pass *pass, size_t transition, double events) {
    hz_send_count(work, (hz_posterior_count){.observation = pass->spell->end - 1,
                                             .transition = transition,
                                             .instant = true,
                                             .time = pass->last->time,
                                             .events = events});
}

static void count_piece(const hz_spell_workspace *work, const hz_spell_pass *pass, hz_window_piece *piece,
                        const posterior *entry) {
    size_t integrated = pass->leaving.count + pass->separable.count;
    for (size_t i = 0; i < integrated; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, i);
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
        count_closing(work, pass, intensity->transition,
                      hz_nodes_sum(entry->per_factors * piece->onset * intensity->values));
    }
}

/* A node without probability still needs the derivatives of X, where those of A are not 0. */
static void follow_nested(hz_spell_workspace *work, const hz_spell_pass *pass, const hz_window_piece *piece,
                          const posterior *entry) {
    for (size_t node = 0; node < HZ_STEP_NODES; node++) {
        hz_stay stay = hz_stay_from_node(pass, piece, node);
        stay.probability = fmax(entry->probabilities[node], 1e-100);
        for (size_t i = 0; i < pass->nested.count; i++)
            (void)hz_cumulative_intensity(work, pass->nested.items[i], &stay);
    }
}

static void follow_unmoved(hz_spell_workspace *work, const hz_spell_pass *pass, double inverse) {
    hz_nodes adjoint = {inverse};
    for (size_t i = 0; i < pass->closing_first.count; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, work->tape, i);
        if (!work->differentiating) {
            count_closing(work, pass, intensity->transition, inverse * intensity->values[0]);
            continue;
        }
        hz_add_node_derivatives(work, intensity, &adjoint);
        for (size_t j = 0; j < intensity->term_count; j++)
            work->window.means[hz_direction_of(&work->window, intensity->terms[j].key)][0] +=
                inverse * hz_term_slope(intensity, j)[0];
    }
}

static double rescaled(const hz_spell_pass *pass, double shift) {
    return (shift == pass->shift ? 1 : exp(shift - pass->shift)) / pass->likelihood;
}

void hz_spell_posterior(hz_spell_workspace *work, const hz_spell_pass *pass) {
    const hz_node_rule *rule = &work->rule;
    double later = pass->unmoved * rescaled(pass, 0); /* the probability of being in a at the end of the piece */
    for (size_t index = 0; index < pass->piece_count; index++) {
        hz_window_piece *piece = hz_piece_on_tape(work, pass, index);
        hz_nodes scaled = rescaled(pass, piece->shift) * piece->exponentials,
                 density = scaled * piece->onset * piece->closing;
        posterior entry = {rule->weights * scaled, rule->weights * density,
                           rule->weights * (later + hz_integrals_after(rule, density))};
        later += hz_nodes_sum(entry.probabilities);
        if (pass->nested.count > 0) follow_nested(work, pass, piece, &entry);
        if (work->differentiating)
            differentiate_piece(work, pass, piece, &entry);
        else
            count_piece(work, pass, piece, &entry);
    }
    follow_unmoved(work, pass, rescaled(pass, 0));
    if (work->differentiating) hz_finish_covariance(work);
}
