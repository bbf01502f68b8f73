#include "likelihood/general/markov/sensitivity.h"

#include "likelihood/general/markov/triangular.h"

/* In place of a direction's first perturbation: it belongs to a plain spline, in a step without cycles. */
static const size_t IN_SPLINE = HZ_NONE - 1;

/* Such a spline has no second derivatives, and its perturbations need no lists. */
HZ_INLINE void add_spline_terms(hz_workspace *work, const hz_step_intensity *intensity, hz_node_values gap,
                                const hz_node_values forward, size_t *first_perturbations) {
    hz_markov_scratch *scratch = work->scratch;
    hz_perturbation *perturbations = scratch->perturbations + scratch->perturbation_count;
    scratch->perturbation_count += HZ_CUBIC;
    for (size_t i = 0; i < HZ_STEP_NODES; i++) gap[i] *= intensity->unit[i];
    for (size_t j = 0; j < HZ_CUBIC; j++) {
        const hz_intensity_term *term = &intensity->terms[j];
        hz_node_values gain;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) perturbations[j].gain[i] = gain[i] = gap[i] * term->multiplier[i];
        work->derivatives.gradient[term->direction] += hz_node_dot(gain, forward, HZ_STEP_NODES);
        perturbations[j].from = intensity->transition->from;
        perturbations[j].direction = term->direction;
        first_perturbations[term->direction] = IN_SPLINE;
    }
}

/* Adds an intensity's share of p Q_j b and p Q_jk b. Appends the perturbations of its terms, if `paths` pass its
 * origin. */
static void add_first_order_terms(hz_workspace *work, size_t r, hz_paths paths, hz_node_values *forward,
                                  size_t *first_perturbations) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    const hz_step_intensity *intensity = &work->active.intensities[r];
    size_t from = intensity->transition->from, to = intensity->transition->to;
    hz_node_values gap, adjoint;
    for (size_t i = 0; i < HZ_STEP_NODES; i++) gap[i] = -ode->backward[from][i];
    if (hz_holds_state(ode->during, to))
        for (size_t i = 0; i < HZ_STEP_NODES; i++) gap[i] += ode->ratios[r][i] * ode->backward[to][i];
    for (size_t i = 0; i < HZ_STEP_NODES; i++) gap[i] *= work->graph->rule.weights[i];
    if (!ode->cyclic && hz_is_plain_spline(intensity)) {
        add_spline_terms(work, intensity, gap, forward[from], first_perturbations);
        return;
    }
    for (size_t i = 0; i < HZ_STEP_NODES; i++) adjoint[i] = gap[i] * forward[from][i];
    hz_add_intensity_derivatives(work, intensity, adjoint);
    if (!hz_holds_state(paths.states, from)) return;
    for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++) {
        hz_perturbation *perturbation = &scratch->perturbations[scratch->perturbation_count];
        for (size_t i = 0; i < HZ_STEP_NODES; i++) perturbation->gain[i] = gap[i] * term->slope[i];
        perturbation->slope = term->slope;
        perturbation->intensity = r;
        perturbation->from = from;
        perturbation->to = to;
        perturbation->direction = term->direction;
        perturbation->next = first_perturbations[term->direction];
        first_perturbations[term->direction] = scratch->perturbation_count++;
    }
}

HZ_INLINE void add_forcing(hz_forcing *forcing, size_t state, const hz_node_values amounts) {
    if (hz_holds_state(forcing->forced, state))
        for (size_t i = 0; i < HZ_STEP_NODES; i++) forcing->amounts[state][i] += amounts[i];
    else
        for (size_t i = 0; i < HZ_STEP_NODES; i++) forcing->amounts[state][i] = amounts[i];
    forcing->forced |= hz_state_bit(state);
}

/* The forcing term p Q_j of equation (9), from a direction's list of perturbations. */
static void find_forcing(const hz_workspace *work, size_t first_perturbation, hz_node_values *forward,
                         hz_forcing *forcing) {
    const hz_markov_scratch *scratch = work->scratch;
    forcing->forced = 0;
    for (size_t k = first_perturbation; k != HZ_NONE; k = scratch->perturbations[k].next) {
        const hz_perturbation *perturbation = &scratch->perturbations[k];
        size_t to = work->active.intensities[perturbation->intensity].transition->to;
        hz_node_values amounts;
        for (size_t i = 0; i < HZ_STEP_NODES; i++)
            amounts[i] = -forward[perturbation->from][i] * perturbation->slope[i];
        add_forcing(forcing, perturbation->from, amounts);
        if (!hz_holds_state(scratch->ode.during, to)) continue;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) amounts[i] *= -scratch->ode.ratios[perturbation->intensity][i];
        add_forcing(forcing, to, amounts);
    }
}

/* Takes one direction's sensitivity over the step by sweeps of its own, and adds its terms p_j Q_k b to the Hessian.
 * `sensitivity` is scratch space, and zero outside the states of `paths`. */
HZ_INLINE void advance_by_sweeps(const hz_workspace *work, size_t d, size_t first_perturbation, hz_paths paths,
                                 hz_node_values *forward, hz_lanes scale, hz_node_values *sensitivity) {
    const hz_markov_scratch *scratch = work->scratch;
    const hz_derivatives derivatives = work->derivatives;
    hz_forcing forcing;
    find_forcing(work, first_perturbation, forward, &forcing);
    if (!hz_kolmogorov_sensitivity(&scratch->ode, &work->graph->rule, paths, hz_sensitivity(&derivatives, d), scale,
                                   &forcing, sensitivity))
        return;
    for (size_t place = 0; place < scratch->ode.state_count; place++) {
        hz_node_values own;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) own[i] = sensitivity[scratch->ode.states[place]][i];
        hz_add_gain_pairs(&derivatives, scratch, d, place, own, NULL);
    }
}

/* The integrand f_j V of equation (11), at one place. */
HZ_INLINE void find_integrand(const hz_workspace *work, size_t first_perturbation, hz_node_values *forward,
                              size_t place, hz_lanes integrand[HZ_STEP_NODES]) {
    const hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    hz_fill_lanes(integrand, HZ_STEP_NODES, hz_splat(0));
    for (size_t k = first_perturbation; k != HZ_NONE; k = scratch->perturbations[k].next) {
        const hz_perturbation *perturbation = &scratch->perturbations[k];
        size_t to = work->active.intensities[perturbation->intensity].transition->to;
        hz_node_values change;
        for (size_t i = 0; i < HZ_STEP_NODES; i++)
            change[i] = -scratch->fundamental.inverse[place][ode->places[perturbation->from]][i];
        if (hz_holds_state(ode->during, to))
            for (size_t i = 0; i < HZ_STEP_NODES; i++)
                change[i] +=
                    ode->ratios[perturbation->intensity][i] * scratch->fundamental.inverse[place][ode->places[to]][i];
        for (size_t i = 0; i < HZ_STEP_NODES; i++)
            integrand[i] += forward[perturbation->from][i] * perturbation->slope[i] * change[i];
    }
}

/* Adds the terms p_j Q_k b of a direction that acts on this step, and adds the integral in (11) to `starts`. */
HZ_INLINE void add_forced_terms(const hz_workspace *work, size_t d, size_t first_perturbation, hz_node_values *forward,
                                hz_lanes *starts) {
    const hz_markov_scratch *scratch = work->scratch;
    const hz_collocation *rule = &work->graph->rule;
    const hz_derivatives derivatives = work->derivatives;
    size_t places = scratch->ode.state_count;
    hz_node_values bracket[HZ_MAX_FUNDAMENTAL_STATES];
    for (size_t place = 0; place < places; place++) {
        hz_node_values integrand;
        find_integrand(work, first_perturbation, forward, place, integrand);
        hz_lanes total = hz_integrate_to_nodes(rule, HZ_FORWARD, starts[place], integrand, bracket[place]);
        starts[place] += total;
    }
    for (size_t column = 0; column < places; column++) {
        if (scratch->first_from[column] == scratch->first_from[column + 1]) continue;
        hz_node_values sensitivity = {0};
        for (size_t place = 0; place < places; place++)
            for (size_t i = 0; i < HZ_STEP_NODES; i++)
                sensitivity[i] += bracket[place][i] * scratch->fundamental.forward[place][column][i];
        hz_add_gain_pairs(&derivatives, scratch, d, column, sensitivity, NULL);
    }
}

/* The same for a direction that acted only on earlier steps. */
HZ_INLINE void add_unforced_terms(const hz_workspace *work, size_t d, const hz_lanes *starts) {
    const hz_markov_scratch *scratch = work->scratch;
    const hz_derivatives derivatives = work->derivatives;
    const hz_perturbation *end = scratch->perturbations + scratch->perturbation_count;
    size_t places = scratch->ode.state_count;
    for (const hz_perturbation *perturbation = scratch->perturbations; perturbation < end; perturbation++) {
        hz_lanes term = {0};
        for (size_t place = 0; place < places; place++) term += starts[place] * perturbation->gain_from_start[place];
        *hz_hessian_pair(&derivatives, d, perturbation->direction) += term;
    }
}

static void find_gains_from_start(hz_markov_scratch *scratch) {
    const hz_kolmogorov *ode = &scratch->ode;
    for (size_t k = 0; k < scratch->perturbation_count; k++) {
        hz_perturbation *perturbation = &scratch->perturbations[k];
        for (size_t place = 0; place < ode->state_count; place++)
            perturbation->gain_from_start[place] =
                hz_node_dot(scratch->fundamental.forward[place][ode->places[perturbation->from]], perturbation->gain,
                            HZ_STEP_NODES);
    }
}

/* Takes one direction's sensitivity over the step by equation (11), and adds its terms p_j Q_k b to the Hessian. */
HZ_INLINE void advance_by_fundamental_matrix(hz_workspace *work, size_t d, size_t first_perturbation,
                                             hz_node_values *forward, hz_lanes scale) {
    const hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    size_t places = ode->state_count;
    hz_lanes *vector = hz_sensitivity(&work->derivatives, d), starts[HZ_MAX_FUNDAMENTAL_STATES];
    for (size_t place = 0; place < places; place++) starts[place] = scale * vector[ode->states[place]];
    if (first_perturbation == HZ_NONE)
        add_unforced_terms(work, d, starts);
    else
        add_forced_terms(work, d, first_perturbation, forward, starts);
    for (size_t column = 0; column < places; column++) {
        hz_lanes sum = {0};
        for (size_t place = 0; place < places; place++)
            sum += starts[place] * scratch->fundamental.across[place][column];
        vector[ode->states[column]] = sum;
    }
}

/* The matrix and its inverse cost as much as two directions for each state, and pay from about twice that number. */
static bool fundamental_matrix_pays(const hz_kolmogorov *ode, size_t directions) {
    return ode->cyclic && ode->state_count <= HZ_MAX_FUNDAMENTAL_STATES && directions > 4 * ode->state_count;
}

/* With hidden states a segment is a whole record, and most of its directions acted on earlier steps alone. Without
 * cycles U takes one sweep, and those directions need no more. */
static bool forward_matrix_pays(const hz_workspace *work, const hz_kolmogorov *ode, const size_t *first_perturbations) {
    if (!work->batch->recorded || ode->cyclic || ode->state_count > HZ_MAX_FUNDAMENTAL_STATES) return false;
    size_t unforced = 0;
    for (size_t d = 0; d < work->derivatives.count; d++) unforced += first_perturbations[d] == HZ_NONE;
    return unforced > 2 * ode->state_count;
}

void hz_differentiate_step(hz_workspace *work, hz_lanes *vector, hz_lanes scale) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    const hz_collocation *rule = &work->graph->rule;
    size_t *first_perturbations = (size_t *)(scratch->perturbations + hz_most_terms(work->graph));
    hz_node_values forward[HZ_MAX_STATES], sensitivity[HZ_MAX_STATES];
    (ode->cyclic ? hz_differentiate_intensities : hz_differentiate_unless_plain)(work);
    size_t directions = work->derivatives.count;
    hz_paths paths = hz_kolmogorov_forward(ode, rule, vector, scale, forward);
    /* A path through an intensity of zero has no probability, but it has derivatives. */
    if (work->graph->has_zero_span) paths = (hz_paths){ode->during, ode->sweeps};
    for (hz_states left = ode->during & ~paths.states; left; left &= left - 1)
        hz_fill_lanes(sensitivity[__builtin_ctz(left)], HZ_STEP_NODES, hz_splat(0));
    scratch->perturbation_count = 0;
    for (size_t d = 0; d < directions; d++) first_perturbations[d] = HZ_NONE;
    for (size_t place = 0; place < ode->state_count; place++) {
        scratch->first_from[place] = scratch->perturbation_count;
        for (size_t c = ode->exits.first[place]; c < ode->exits.first[place + 1]; c++)
            add_first_order_terms(work, ode->exits.items[c].intensity, paths, forward, first_perturbations);
    }
    scratch->first_from[ode->state_count] = scratch->perturbation_count;

    bool for_all = fundamental_matrix_pays(ode, directions),
         for_unforced = forward_matrix_pays(work, ode, first_perturbations);
    if (for_all) hz_solve_fundamental_matrix(ode, rule, &scratch->fundamental);
    if (for_unforced) hz_solve_forward_matrix(ode, rule, &scratch->fundamental);
    if (for_all || for_unforced) find_gains_from_start(scratch);
    size_t *in_order = first_perturbations + hz_most_directions(work->graph), ordered = 0;
    for (size_t d = 0; d < directions; d++) {
        if (for_all || (for_unforced && first_perturbations[d] == HZ_NONE))
            advance_by_fundamental_matrix(work, d, first_perturbations[d], forward, scale);
        else if (ode->cyclic)
            advance_by_sweeps(work, d, first_perturbations[d], paths, forward, scale, sensitivity);
        else if (first_perturbations[d] != IN_SPLINE)
            in_order[ordered++] = d;
    }
    if (!ode->cyclic) hz_advance_in_order(work, in_order, ordered, first_perturbations, forward, scale);
}

/* The terms p_j Q_k b of an exact transition, between the first `earlier` directions and one intensity's terms. */
static void add_jump_pairs(const hz_workspace *work, const hz_step_intensity *intensity, size_t earlier,
                           hz_lanes scaled_late) {
    const hz_derivatives derivatives = work->derivatives;
    for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++) {
        const hz_lanes gain = scaled_late * term->slope[0];
        const size_t direction = term->direction, from = intensity->transition->from;
        for (size_t d = 0; d < earlier; d++)
            *hz_hessian_pair(&derivatives, direction, d) += gain * hz_sensitivity(&derivatives, d)[from];
    }
}

void hz_differentiate_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale, bool last) {
    const hz_active_transitions *active = &work->active;
    const hz_step_intensity *end = active->intensities + active->intensity_count;
    const size_t states = work->graph->state_count, earlier = work->derivatives.count;
    hz_differentiate_intensities(work);
    for (const hz_step_intensity *intensity = active->intensities; intensity < end; intensity++) {
        hz_lanes scaled_late = scale * late[intensity->transition->to],
                 adjoint = vector[intensity->transition->from] * scaled_late;
        add_jump_pairs(work, intensity, earlier, scaled_late);
        hz_add_intensity_derivatives(work, intensity, &adjoint);
    }
    if (last) return;
    hz_lanes before[HZ_MAX_STATES];
    for (size_t d = 0; d < earlier; d++) {
        hz_lanes *sensitivity = hz_sensitivity(&work->derivatives, d);
        for (size_t state = 0; state < states; state++) before[state] = scale * sensitivity[state];
        hz_jump_forward(work, step, before, sensitivity);
    }
    for (size_t state = 0; state < states; state++) before[state] = scale * vector[state];
    for (const hz_step_intensity *intensity = active->intensities; intensity < end; intensity++)
        for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++)
            hz_sensitivity(&work->derivatives, term->direction)[intensity->transition->to] +=
                before[intensity->transition->from] * term->slope[0];
    hz_jump_forward(work, step, before, vector);
}
