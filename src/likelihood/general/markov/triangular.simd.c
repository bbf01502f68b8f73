#include "likelihood/general/markov/triangular.h"

/* The columns of a product whose sums fit the registers. */
enum { WIDEST = HZ_LANES == 8 ? 4 : 2 };

/* A few directions, which go through the states together. */
typedef struct direction_group {
    const size_t *directions, *first_perturbations;
    size_t count;
    hz_states reached[HZ_ORDERED_DIRECTIONS]; /* the places where each one's sensitivity is not 0 */
} direction_group;

HZ_INLINE bool is_final(const hz_kolmogorov *ode, size_t place) {
    return ode->out_of.first[place] == ode->out_of.first[place + 1];
}

/* Replaces a gain by what the derivative of u at each node adds to its integral: the transpose of equation (5). */
HZ_INLINE void integrate_gain(const hz_collocation *rule, hz_perturbation *perturbation) {
    hz_lanes *gain = perturbation->gain, sums[HZ_HALF_NODES], differences[HZ_HALF_NODES], total = -hz_splat(0);
    for (size_t i = 0; i < HZ_HALF_NODES; i++) {
        total += sums[i] = gain[i] + gain[HZ_STEP_NODES - 1 - i];
        differences[i] = gain[i] - gain[HZ_STEP_NODES - 1 - i];
    }
    perturbation->total_gain = total;
    for (size_t n = 0; n < HZ_HALF_NODES; n++) {
        hz_lanes even = rule->weights[n] * (0.5 * total), odd = -hz_splat(0);
        for (size_t i = 0; i < HZ_HALF_NODES; i++) {
            even += rule->on_sums[i][n] * differences[i];
            odd += rule->on_differences[i][n] * sums[i];
        }
        gain[n] = even + odd;
        gain[HZ_STEP_NODES - 1 - n] = even - odd;
    }
}

/* Adds a direction's forcing term p Q_j in one state to `slope`. False if it has none there. */
HZ_INLINE bool add_forcing(const hz_markov_scratch *scratch, size_t first_perturbation, hz_node_values *forward,
                           size_t state, hz_lanes slope[HZ_STEP_NODES]) {
    bool forced = false;
    for (size_t k = first_perturbation; k != HZ_NONE; k = scratch->perturbations[k].next) {
        const hz_perturbation *perturbation = &scratch->perturbations[k];
        const hz_lanes *origin = forward[perturbation->from], *ratios = scratch->ode.ratios[perturbation->intensity];
        if (perturbation->from == state)
            for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] -= origin[i] * perturbation->slope[i];
        else if (perturbation->to == state)
            for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] += origin[i] * ratios[i] * perturbation->slope[i];
        else
            continue;
        forced = true;
    }
    return forced;
}

/* Adds what flows into a place from the sensitivities of a group's direction g, in the places that it has `reached`. */
HZ_INLINE void add_inflow(const hz_markov_scratch *scratch, hz_states reached, size_t g, size_t place,
                          hz_lanes slope[HZ_STEP_NODES]) {
    const hz_kolmogorov *ode = &scratch->ode;
    for (hz_states left = reached & ode->sources[place]; left; left &= left - 1) {
        const size_t other = (size_t)__builtin_ctz(left);
        const hz_lanes *coefficients = ode->coefficients[ode->coupling_of[other][place]];
        for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] += coefficients[i] * scratch->ordered[other][g][i];
    }
}

HZ_INLINE void solve_place(const hz_workspace *work, direction_group *group, size_t place, bool final,
                           hz_node_values *forward, hz_lanes scale) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_collocation *rule = &work->graph->rule;
    const hz_derivatives derivatives = work->derivatives;
    const size_t state = scratch->ode.states[place];
    const hz_lanes survival = scratch->ode.survival[state];
    for (size_t g = 0; g < group->count; g++) {
        const size_t d = group->directions[g];
        hz_lanes *end = hz_sensitivity(&derivatives, d) + state, start = scale * *end, slope[HZ_STEP_NODES] = {0};
        bool forced = add_forcing(scratch, group->first_perturbations[d], forward, state, slope);
        add_inflow(scratch, group->reached[g], g, place, slope);
        if (!forced && !(group->reached[g] & scratch->ode.sources[place]) && !hz_any_lane(start != 0)) continue;
        if (final) {
            *end = (start + hz_weighted_sum(rule->weights, slope)) * survival;
            hz_add_gain_pairs(&derivatives, scratch, d, place, slope, &start);
            continue;
        }
        hz_node_values own;
        *end = (start + hz_integrate_to_nodes(rule, HZ_FORWARD, start, slope, own)) * survival;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) scratch->ordered[place][g][i] = own[i];
        group->reached[g] |= hz_state_bit(place);
        hz_add_gain_pairs(&derivatives, scratch, d, place, own, NULL);
    }
}

/* The terms p_j Q_k b between the four directions of a spline and `width` perturbations, as a matrix product. */
HZ_INLINE void add_spline_pairs(const hz_derivatives *derivatives, const hz_intensity_term *terms,
                                const hz_perturbation *columns, size_t width, hz_node_values *values,
                                const hz_lanes *starts) {
    hz_lanes sums[HZ_CUBIC][WIDEST];
    for (size_t j = 0; j < HZ_CUBIC; j++)
        for (size_t k = 0; k < width; k++) {
            sums[j][k] = -hz_splat(0);
            if (starts) sums[j][k] = starts[j] * columns[k].total_gain;
        }
#pragma GCC unroll 1
    for (size_t i = 0; i < HZ_STEP_NODES; i++)
        for (size_t j = 0; j < HZ_CUBIC; j++)
            for (size_t k = 0; k < width; k++) sums[j][k] += values[j][i] * columns[k].gain[i];
    for (size_t j = 0; j < HZ_CUBIC; j++)
        for (size_t k = 0; k < width; k++)
            *hz_hessian_pair(derivatives, terms[j].direction, columns[k].direction) += sums[j][k];
}

/* solve_place for the four directions of a plain spline, which reach the same places. */
HZ_INLINE void solve_for_spline(const hz_workspace *work, size_t r, size_t place, bool final, hz_node_values *forward,
                                hz_lanes scale, hz_states *reached) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    const hz_collocation *rule = &work->graph->rule;
    const hz_derivatives derivatives = work->derivatives;
    const hz_step_intensity *intensity = &work->active.intensities[r];
    const size_t state = ode->states[place], from = intensity->transition->from;
    hz_lanes starts[HZ_CUBIC], size = {0};
    for (size_t j = 0; j < HZ_CUBIC; j++)
        size += hz_abs(starts[j] = scale * hz_sensitivity(&derivatives, intensity->terms[j].direction)[state]);
    hz_node_values flow = {0}, *values = scratch->ordered[place];
    if (state == from)
        for (size_t i = 0; i < HZ_STEP_NODES; i++) flow[i] = -forward[from][i] * intensity->unit[i];
    else if (state == intensity->transition->to)
        for (size_t i = 0; i < HZ_STEP_NODES; i++) flow[i] = forward[from][i] * intensity->unit[i] * ode->ratios[r][i];
    else if (!(*reached & ode->sources[place]) && !hz_any_lane(size != 0))
        return;
    const hz_lanes survival = ode->survival[state];
#pragma GCC unroll 4
    for (size_t j = 0; j < HZ_CUBIC; j++) {
        hz_node_values slope;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] = flow[i] * intensity->terms[j].multiplier[i];
        add_inflow(scratch, *reached, j, place, slope);
        hz_lanes change;
        if (final) {
            change = hz_weighted_sum(rule->weights, slope);
            for (size_t i = 0; i < HZ_STEP_NODES; i++) values[j][i] = slope[i];
        } else {
            change = hz_integrate_to_nodes(rule, HZ_FORWARD, starts[j], slope, values[j]);
        }
        hz_sensitivity(&derivatives, intensity->terms[j].direction)[state] = (starts[j] + change) * survival;
    }
    *reached |= hz_state_bit(place);
    const hz_perturbation *next = scratch->perturbations + scratch->first_from[place],
                          *end = scratch->perturbations + scratch->first_from[place + 1];
    for (; end - next >= WIDEST; next += WIDEST)
        add_spline_pairs(&derivatives, intensity->terms, next, WIDEST, values, final ? starts : NULL);
    for (; next < end; next++) add_spline_pairs(&derivatives, intensity->terms, next, 1, values, final ? starts : NULL);
}

static void advance_spline(const hz_workspace *work, size_t r, hz_node_values *forward, hz_lanes scale) {
    const hz_kolmogorov *ode = &((const hz_markov_scratch *)work->scratch)->ode;
    hz_states reached = 0;
    for (size_t place = 0; place < ode->state_count; place++)
        if (is_final(ode, place))
            solve_for_spline(work, r, place, true, forward, scale, &reached);
        else
            solve_for_spline(work, r, place, false, forward, scale, &reached);
}

void hz_advance_in_order(const hz_workspace *work, const size_t *directions, size_t count,
                         const size_t *first_perturbations, hz_node_values *forward, hz_lanes scale) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    for (size_t place = 0; place < ode->state_count; place++)
        for (size_t k = scratch->first_from[place]; is_final(ode, place) && k < scratch->first_from[place + 1]; k++)
            integrate_gain(&work->graph->rule, &scratch->perturbations[k]);
    for (size_t r = 0; r < work->active.intensity_count; r++)
        if (hz_is_plain_spline(&work->active.intensities[r])) advance_spline(work, r, forward, scale);
    for (size_t first = 0; first < count; first += HZ_ORDERED_DIRECTIONS) {
        direction_group group = {
            directions + first, first_perturbations, hz_smaller(count - first, HZ_ORDERED_DIRECTIONS), {0}};
        for (size_t place = 0; place < ode->state_count; place++)
            if (is_final(ode, place))
                solve_place(work, &group, place, true, forward, scale);
            else
                solve_place(work, &group, place, false, forward, scale);
    }
}
