/* The second pass over a spell: the derivatives of equation (4). No intensity is divided by,
 * so a spline that is 0 over a whole span still has its derivatives. */
#include "likelihood/clocks/covariance.h"
#include "likelihood/clocks/spell.h"

/* Adds `sign` times an intensity's integral from each node to R to the derivatives of X, and `factor` times its
 * derivatives to Y. The earliest piece has none before it that would need its whole integral. */
HZ_INLINE void add_slopes(hz_spell_workspace *work, const hz_node_intensity *intensity, double sign, hz_nodes factor,
                          bool earliest) {
    hz_window_derivatives window = work->window;
    const hz_node_rule rule = work->rule;
    const hz_nodes unit = intensity->unit, values = intensity->values;
    for (size_t j = 0, linear = intensity->linear_count, count = intensity->term_count; j < count; j++) {
        size_t direction = hz_direction_of(&window, intensity->terms[j].key);
        hz_nodes slope = (j < linear ? unit : values) * intensity->terms[j].multiplier;
        window.factors[direction] += factor * slope;
        if (sign == 0) continue;
        window.exponents[direction] += sign * hz_integrals_after(&rule, slope);
        if (!earliest) window.later[direction] += sign * hz_nodes_sum(rule.weights * slope);
    }
    work->window.count = window.count;
}

/* The products of the derivatives of A and Z. */
static void add_cross_products(hz_spell_workspace *work, const hz_entry_posterior *entry,
                               const hz_node_intensity *onset, const hz_node_intensity *closing) {
    for (size_t j = 0; j < onset->term_count; j++) {
        hz_nodes slope = entry->per_factors * hz_term_slope(onset, j);
        double sums[HZ_CUBIC] = {0};
        if (closing->linear_count > 0) hz_add_node_sums(sums, slope * closing->unit, closing->terms);
        for (size_t k = 0; k < closing->term_count; k++)
            hz_add_to_pair(work, onset->terms[j].key, closing->terms[k].key,
                           k < closing->linear_count ? sums[k] : hz_nodes_sum(slope * hz_term_slope(closing, k)));
    }
}

static void differentiate_piece(hz_spell_workspace *work, const hz_spell_pass *pass, hz_window_piece *piece,
                                const hz_entry_posterior *entry) {
    const hz_node_intensity *onset = NULL;
    bool earliest = piece == hz_piece_on_tape(work, pass, pass->piece_count - 1);
    size_t integrated = pass->leaving.count + pass->separable.count;
    for (size_t i = 0; i < integrated; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, i);
        bool leaving = i < pass->leaving.count;
        hz_nodes factor = {0}, adjoint = -entry->unmoved;
        if (work->transitions[intensity->transition].spec->to == pass->spell->next) {
            onset = intensity;
            adjoint += factor = entry->per_factors * piece->closing;
        }
        if (!leaving) adjoint = entry->unmoved - work->rule.weights;
        add_slopes(work, intensity, leaving ? 1 : -1, factor, earliest);
        hz_add_node_derivatives(work, intensity, &adjoint);
    }
    for (size_t i = 0; onset && i < pass->closing.count; i++) {
        const hz_node_intensity *intensity = hz_intensity_after(work, piece + 1, integrated + i);
        hz_nodes adjoint = entry->per_factors * piece->onset;
        add_slopes(work, intensity, 0, adjoint, earliest);
        add_cross_products(work, entry, onset, intensity);
        hz_add_node_derivatives(work, intensity, &adjoint);
    }
    hz_window_derivatives *window = &work->window;
    hz_add_piece_products(window, &entry->probabilities);
    for (size_t j = 0; !earliest && j < window->count; j++) {
        window->exponents[j] = hz_at_all_nodes(window->later[j]);
        window->factors[j] = (hz_nodes){0};
    }
}

/* A node without probability still needs the derivatives of X, where those of A are not 0. */
static void follow_nested(hz_spell_workspace *work, const hz_spell_pass *pass, const hz_window_piece *piece,
                          const hz_entry_posterior *entry) {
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
            hz_count_closing(work, pass, intensity->transition, inverse * intensity->values[0]);
            continue;
        }
        hz_add_node_derivatives(work, intensity, &adjoint);
        for (size_t j = 0; j < intensity->term_count; j++)
            work->window.means[hz_direction_of(&work->window, intensity->terms[j].key)] +=
                inverse * hz_term_slope(intensity, j)[0];
    }
}

static double rescaled(const hz_spell_pass *pass, double shift) {
    return (shift == pass->shift ? 1 : exp(shift - pass->shift)) / pass->likelihood;
}

void hz_spell_posterior(hz_spell_workspace *work, const hz_spell_pass *pass) {
    const hz_node_rule *rule = &work->rule;
    double later = pass->unmoved * rescaled(pass, 0); /* the probability of being in a at the end of the piece */
    if (work->differentiating) {
        const hz_transition_list *first = pass->piece_count > 0 ? &pass->leaving : &pass->closing_first;
        hz_open_intercepts(work, first->items, first->count);
        hz_open_intercepts(work, pass->separable.items, pass->separable.count);
        hz_open_intercepts(work, pass->nested.items, pass->nested.count);
    }
    for (size_t index = 0; index < pass->piece_count; index++) {
        hz_window_piece *piece = hz_piece_on_tape(work, pass, index);
        hz_nodes scaled = rescaled(pass, piece->shift) * piece->exponentials,
                 density = scaled * piece->onset * piece->closing;
        hz_entry_posterior entry = {rule->weights * scaled, rule->weights * density,
                                    rule->weights * (later + hz_integrals_after(rule, density))};
        later += hz_nodes_sum(entry.probabilities);
        if (pass->nested.count > 0) follow_nested(work, pass, piece, &entry);
        if (work->differentiating)
            differentiate_piece(work, pass, piece, &entry);
        else
            hz_count_piece(work, pass, piece, &entry);
    }
    follow_unmoved(work, pass, rescaled(pass, 0));
    if (work->differentiating) hz_finish_covariance(work);
}
