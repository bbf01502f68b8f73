#include "likelihood/general/markov/kolmogorov.h"

/* A state whose posterior probability is below this share of the sweeps' tolerance adds nothing to the Hessian. */
static const double UNLIKELY = 1e-3;

static void group(hz_couplings *couplings, const hz_kolmogorov *ode, const hz_active_transitions *active,
                  bool by_target, hz_states targets) {
    size_t count = 0;
    for (size_t place = 0; place < ode->state_count; place++) {
        couplings->first[place] = count;
        for (size_t r = 0; r < active->intensity_count; r++) {
            const hz_graph_transition *transition = active->intensities[r].transition;
            if ((by_target ? transition->to : transition->from) != ode->states[place] ||
                !hz_holds_state(targets, transition->to))
                continue;
            couplings->items[count].other = by_target ? transition->from : transition->to;
            couplings->items[count++].intensity = r;
        }
    }
    couplings->first[ode->state_count] = count;
}

void hz_kolmogorov_connect(hz_kolmogorov *ode, const hz_active_transitions *active, hz_states during) {
    if (during == ode->during) return;
    ode->during = during;
    ode->state_count = 0;
    for (hz_states left = during; left; left &= left - 1) ode->states[ode->state_count++] = (size_t)__builtin_ctz(left);
    for (size_t place = 0; place < ode->state_count; place++) ode->places[ode->states[place]] = place;
    group(&ode->into, ode, active, true, during);
    group(&ode->out_of, ode, active, false, during);
    group(&ode->exits, ode, active, false, ~(hz_states)0);
    for (size_t place = 0; place < ode->state_count; place++) ode->sources[place] = ode->targets[place] = 0;
    for (size_t place = 0; place < ode->state_count; place++)
        for (size_t c = ode->into.first[place]; c < ode->into.first[place + 1]; c++) {
            size_t source = ode->places[ode->into.items[c].other];
            ode->sources[place] |= hz_state_bit(source);
            ode->targets[source] |= hz_state_bit(place);
            ode->coupling_of[source][place] = (uint8_t)ode->into.items[c].intensity;
        }
    ode->cyclic = false;
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++)
        if (intensity->transition->to < intensity->transition->from &&
            hz_holds_state(during, intensity->transition->to))
            ode->cyclic = true;
}

/* Sets the total intensity out of each state and its integral, and returns the stiffness. */
static hz_lanes sum_exits(const hz_kolmogorov *ode, const hz_workspace *work, hz_node_values *exits,
                          hz_lanes *cumulatives) {
    const hz_active_transitions *active = &work->active;
    hz_lanes largest = {0}, nan_if_infinite = {0};
    for (size_t place = 0; place < ode->state_count; place++) {
        const size_t state = ode->states[place];
        hz_node_values sums = {0};
        for (size_t c = ode->exits.first[place]; c < ode->exits.first[place + 1]; c++)
            for (size_t i = 0; i < HZ_STEP_NODES; i++)
                sums[i] += active->intensities[ode->exits.items[c].intensity].values[i];
        for (size_t i = 0; i < HZ_STEP_NODES; i++) exits[state][i] = sums[i];
        hz_lanes cumulative = cumulatives[state] = hz_weighted_sum(work->graph->rule.weights, sums);
        largest = hz_max(largest, cumulative);
        nan_if_infinite += 0 * cumulative;
    }
    return largest * (1 / HZ_STEP_CUMULATIVE) + nan_if_infinite;
}

/* exp(the integral of a function up to each node). */
HZ_INLINE void exponentiate_integrals(const hz_collocation *rule, const hz_node_values values, hz_node_values result) {
    hz_node_values integrals;
    (void)hz_integrate_to_nodes(rule, HZ_FORWARD, -hz_splat(0), values, integrals);
    for (size_t i = 0; i < HZ_STEP_NODES; i++) result[i] = hz_exp(integrals[i]);
}

/* S_h / S_j and k_hj of equation (4). The exponentials are taken by coupling or by state, whichever are fewer. */
static void set_coefficients(hz_kolmogorov *ode, const hz_workspace *work, hz_node_values *exits) {
    const hz_collocation *rule = &work->graph->rule;
    const size_t couplings = ode->into.first[ode->state_count];
    const bool by_state = couplings > ode->state_count;
    hz_node_values inverses[HZ_MAX_STATES]; /* 1 / S */
    for (size_t place = 0; by_state && place < ode->state_count; place++)
        exponentiate_integrals(rule, exits[ode->states[place]], inverses[ode->states[place]]);
    for (size_t c = 0; c < couplings; c++) {
        size_t r = ode->into.items[c].intensity;
        const hz_step_intensity *intensity = &work->active.intensities[r];
        const size_t from = intensity->transition->from, to = intensity->transition->to;
        hz_node_values ratios;
        if (by_state) {
            for (size_t i = 0; i < HZ_STEP_NODES; i++) ratios[i] = inverses[to][i] / inverses[from][i];
        } else {
            for (size_t i = 0; i < HZ_STEP_NODES; i++) ratios[i] = exits[to][i] - exits[from][i];
            exponentiate_integrals(rule, ratios, ratios);
        }
        for (size_t i = 0; i < HZ_STEP_NODES; i++) {
            ode->ratios[r][i] = ratios[i];
            ode->coefficients[r][i] = ratios[i] * intensity->values[i];
        }
    }
}

/* Adds the couplings of one state to the derivative of its u or v. */
HZ_INLINE void add_couplings(const hz_kolmogorov *ode, const hz_couplings *couplings, size_t place,
                             hz_node_values *values, hz_lanes slope[HZ_STEP_NODES]) {
    for (size_t c = couplings->first[place]; c < couplings->first[place + 1]; c++) {
        const hz_lanes *kernel = ode->coefficients[couplings->items[c].intensity],
                       *other = values[couplings->items[c].other];
        for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] += kernel[i] * other[i];
    }
}

/* One Gauss-Seidel sweep for v, from the last state to the first. Returns whether it changed b beyond the tolerance. */
static bool sweep_backward(hz_kolmogorov *ode, const hz_collocation *rule, hz_node_values *slopes, hz_lanes *early) {
    hz_lanes change = {0};
    for (size_t place = ode->state_count; place-- > 0;) {
        if (ode->out_of.first[place] == ode->out_of.first[place + 1]) continue;
        size_t state = ode->states[place];
        hz_lanes slope[HZ_STEP_NODES] = {0};
        add_couplings(ode, &ode->out_of, place, ode->backward, slope);
        hz_lanes value = ode->terminal[state];
        value += hz_integrate_to_nodes(rule, HZ_BACKWARD, value, slope, ode->backward[state]);
        change = hz_max(change, hz_abs(value - early[state]) - ode->tolerance * hz_abs(value));
        early[state] = value;
        for (size_t i = 0; i < HZ_STEP_NODES; i++) slopes[state][i] = slope[i];
    }
    return hz_any_lane(change > 0);
}

hz_step_error hz_kolmogorov_backward(hz_kolmogorov *ode, const hz_workspace *work, const hz_time_step *step,
                                     hz_states controlled, const hz_lanes *late, hz_lanes *early) {
    const hz_collocation *rule = &work->graph->rule;
    hz_node_values exits[HZ_MAX_STATES], slopes[HZ_MAX_STATES];
    hz_lanes cumulatives[HZ_MAX_STATES];
    hz_step_error estimate = {.stiffness = sum_exits(ode, work, exits, cumulatives)};
    if (hz_any_lane(~(estimate.stiffness <= 1))) return estimate;
    set_coefficients(ode, work, exits);
    for (size_t place = 0; place < ode->state_count; place++) {
        size_t state = ode->states[place];
        ode->survival[state] = hz_exp(-cumulatives[state]);
        early[state] = ode->terminal[state] = late[state] * ode->survival[state];
        hz_fill_lanes(ode->backward[state], HZ_STEP_NODES, early[state]);
    }
    ode->tolerance = HZ_SWEEP_TOLERANCE * step->width + 100 * DBL_EPSILON;
    /* A cycle takes a second sweep even if nothing goes round it, since the derivatives may. */
    ode->sweeps = 1;
    while ((sweep_backward(ode, rule, slopes, early) || ode->sweeps == 1) && ode->cyclic && ode->sweeps < HZ_MAX_SWEEPS)
        ode->sweeps++;
    for (size_t place = 0; place < ode->state_count; place++) {
        size_t state = ode->states[place];
        if (hz_holds_state(controlled, state) && ode->out_of.first[place] < ode->out_of.first[place + 1])
            estimate.quadrature_error =
                hz_max(estimate.quadrature_error, hz_quadrature_error(rule, slopes[state], early[state]));
    }
    return estimate;
}

/* `starts` and `ends` are u at the two ends of the step, by state; `ends` may be NULL. */
HZ_INLINE void sweep_forward(const hz_kolmogorov *ode, const hz_collocation *rule, hz_states states,
                             const hz_forcing *forcing, const hz_lanes *starts, hz_node_values *forward,
                             hz_lanes *ends) {
    for (size_t place = 0; place < ode->state_count; place++) {
        size_t state = ode->states[place];
        hz_lanes slope[HZ_STEP_NODES] = {0};
        if (!hz_holds_state(states, state)) continue;
        if (forcing && hz_holds_state(forcing->forced, state))
            for (size_t i = 0; i < HZ_STEP_NODES; i++) slope[i] = forcing->amounts[state][i];
        else if (ode->into.first[place] == ode->into.first[place + 1])
            continue;
        add_couplings(ode, &ode->into, place, forward, slope);
        hz_lanes total = hz_integrate_to_nodes(rule, HZ_FORWARD, starts[state], slope, forward[state]);
        if (ends) ends[state] = starts[state] + total;
    }
}

/* Scales `vector`, of which it keeps the part in `states` alone. Returns whether anything is left. */
HZ_INLINE bool begin_forward(const hz_kolmogorov *ode, hz_states states, hz_lanes *vector, hz_lanes scale,
                             hz_lanes *starts, hz_node_values *forward) {
    hz_lanes size = {0};
    for (size_t place = 0; place < ode->state_count; place++) {
        size_t state = ode->states[place];
        if (!hz_holds_state(states, state)) {
            vector[state] = hz_splat(0);
            continue;
        }
        starts[state] = vector[state] *= scale;
        hz_fill_lanes(forward[state], HZ_STEP_NODES, starts[state]);
        size += hz_abs(starts[state]);
    }
    return hz_any_lane(size != 0);
}

HZ_INLINE void end_forward(const hz_kolmogorov *ode, hz_lanes *vector) {
    for (size_t place = 0; place < ode->state_count; place++)
        vector[ode->states[place]] *= ode->survival[ode->states[place]];
}

/* The states whose posterior probability u_h v_h is not negligible over the step. */
static hz_states likely_states(const hz_kolmogorov *ode, const hz_collocation *rule, hz_node_values *forward) {
    hz_states likely = 0;
    for (size_t place = 0; place < ode->state_count; place++) {
        size_t state = ode->states[place];
        hz_lanes probabilities[HZ_STEP_NODES];
        for (size_t i = 0; i < HZ_STEP_NODES; i++)
            probabilities[i] = hz_abs(forward[state][i] * ode->backward[state][i]);
        if (hz_any_lane(hz_weighted_sum(rule->weights, probabilities) > UNLIKELY * ode->tolerance))
            likely |= hz_state_bit(state);
    }
    return likely;
}

hz_paths hz_kolmogorov_forward(const hz_kolmogorov *ode, const hz_collocation *rule, hz_lanes *vector, hz_lanes scale,
                               hz_node_values *forward) {
    hz_lanes starts[HZ_MAX_STATES], found = {0};
    hz_paths paths = {ode->during, ode->sweeps};
    begin_forward(ode, ode->during, vector, scale, starts, forward);
    for (size_t sweep = 1; sweep <= ode->sweeps; sweep++) {
        sweep_forward(ode, rule, ode->during, NULL, starts, forward, vector);
        if (!ode->cyclic) break;
        hz_lanes probability = {0};
        for (size_t place = 0; place < ode->state_count; place++)
            probability += vector[ode->states[place]] * ode->terminal[ode->states[place]];
        /* A forcing term takes one more sweep to spread than the starting vector. */
        if (hz_any_lane(hz_abs(probability - found) > ode->tolerance))
            paths.sweeps = hz_smaller(sweep + 1, ode->sweeps);
        found = probability;
    }
    end_forward(ode, vector);
    if (ode->cyclic) paths.states = likely_states(ode, rule, forward);
    return paths;
}

bool hz_kolmogorov_sensitivity(const hz_kolmogorov *ode, const hz_collocation *rule, hz_paths paths, hz_lanes *vector,
                               hz_lanes scale, const hz_forcing *forcing, hz_node_values *forward) {
    hz_lanes starts[HZ_MAX_STATES];
    if (!begin_forward(ode, paths.states, vector, scale, starts, forward) && !forcing->forced) return false;
    for (size_t left = paths.sweeps; left > 0; left--)
        sweep_forward(ode, rule, paths.states, forcing, starts, forward, left == 1 ? vector : NULL);
    end_forward(ode, vector);
    return true;
}

void hz_jump_forward(const hz_workspace *work, const hz_time_step *step, const hz_lanes *before, hz_lanes *vector) {
    const hz_active_transitions *active = &work->active;
    for (size_t state = 0; state < work->graph->state_count; state++)
        vector[state] = hz_where(step->extent == 0, before[state]);
    for (const hz_step_intensity *intensity = active->intensities;
         intensity < active->intensities + active->intensity_count; intensity++)
        vector[intensity->transition->to] += before[intensity->transition->from] * intensity->values[0];
}
