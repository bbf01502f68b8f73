#include "likelihood/general/flow.h"

/* Sweep n adds the paths that go round a cycle n times; a load of 1 needs about ten. */
enum { MOST_SWEEPS = 64 };
/* The last sweep changes b by at most this proportion over a whole piece; the next would change it far less. */
static const double SWEEP_TOLERANCE = 1e-8;
/* A state whose chance is below this share of that tolerance adds nothing to the Hessian. */
static const double UNLIKELY = 1e-3;

static void group(hz_couplings *couplings, const hz_flow *flow, const hz_stage *stage, bool by_target) {
    size_t count = 0;
    for (size_t place = 0; place < flow->state_count; place++) {
        couplings->first[place] = count;
        for (size_t r = 0; r < stage->rate_count; r++) {
            const hz_move *move = stage->rates[r].move;
            if ((by_target ? move->to : move->from) != flow->states[place] || !hz_holds_state(flow->during, move->to))
                continue;
            couplings->items[count].other = by_target ? move->from : move->to;
            couplings->items[count++].rate = r;
        }
    }
    couplings->first[flow->state_count] = count;
}

void hz_flow_connect(hz_flow *flow, const hz_stage *stage, hz_states during) {
    if (during == flow->during) return;
    flow->during = during;
    flow->state_count = 0;
    for (hz_states left = during; left; left &= left - 1)
        flow->states[flow->state_count++] = (size_t)__builtin_ctz(left);
    group(&flow->into, flow, stage, true);
    group(&flow->out_of, flow, stage, false);
    flow->cyclic = false;
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++)
        if (rate->move->to < rate->move->from && hz_holds_state(during, rate->move->to)) flow->cyclic = true;
}

/* Sets the total intensity out of each state, and returns the load. */
static hz_lanes sum_exits(const hz_flow *flow, const hz_workspace *work, hz_node_values *exits) {
    const hz_stage *stage = &work->stage;
    for (size_t place = 0; place < flow->state_count; place++)
        hz_fill_lanes(exits[flow->states[place]], HZ_NODES, hz_splat(0));
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++) {
        hz_lanes *exit = exits[rate->move->from];
        for (size_t i = 0; i < HZ_NODES; i++) exit[i] += rate->values[i];
    }
    hz_lanes largest = {0}, poison = {0};
    for (size_t place = 0; place < flow->state_count; place++) {
        hz_lanes cumulative = hz_weigh(work->graph->rule.weights, exits[flow->states[place]]);
        largest = hz_max(largest, cumulative);
        poison += 0 * cumulative;
    }
    return largest * (1 / HZ_STEP_INTENSITY) + poison;
}

static void set_kernels(hz_flow *flow, const hz_workspace *work, hz_node_values *exits) {
    const hz_collocation *rule = &work->graph->rule;
    hz_node_values staying[HZ_MAX_STATES];
    for (size_t place = 0; place < flow->state_count; place++) {
        size_t state = flow->states[place];
        for (size_t i = 0; i < HZ_NODES; i++) staying[state][i] = hz_weigh(rule->before[i], exits[state]);
        for (size_t i = 0; i < HZ_NODES; i++) staying[state][i] = hz_exp(-staying[state][i]);
        flow->survival[state] = hz_exp(-hz_weigh(rule->weights, exits[state]));
    }
    for (size_t c = 0; c < flow->into.first[flow->state_count]; c++) {
        size_t r = flow->into.items[c].rate;
        const hz_rate *rate = &work->stage.rates[r];
        const hz_lanes *from = staying[rate->move->from], *to = staying[rate->move->to];
        for (size_t i = 0; i < HZ_NODES; i++) {
            flow->ratios[r][i] = from[i] / to[i];
            flow->kernels[r][i] = flow->ratios[r][i] * rate->values[i];
        }
    }
}

/* Adds the couplings of one state to the derivative of its u or v. */
HZ_INLINE void add_couplings(const hz_flow *flow, const hz_couplings *couplings, size_t place, hz_node_values *values,
                             hz_lanes slope[HZ_NODES]) {
    for (size_t c = couplings->first[place]; c < couplings->first[place + 1]; c++) {
        const hz_lanes *kernel = flow->kernels[couplings->items[c].rate], *other = values[couplings->items[c].other];
        for (size_t i = 0; i < HZ_NODES; i++) slope[i] += kernel[i] * other[i];
    }
}

HZ_INLINE void integrate(const double partial[HZ_NODES][HZ_NODES], hz_lanes start, const hz_lanes slope[HZ_NODES],
                         hz_lanes values[HZ_NODES]) {
    for (size_t i = 0; i < HZ_NODES; i++) {
        hz_lanes sum = start;
        for (size_t j = 0; j < HZ_NODES; j++) sum += partial[i][j] * slope[j];
        values[i] = sum;
    }
}

/* Returns whether the sweep changed anything that matters. */
static bool sweep_backward(hz_flow *flow, const hz_collocation *rule, hz_node_values *slopes, hz_lanes *early) {
    hz_lanes change = {0};
    for (size_t place = flow->state_count; place-- > 0;) {
        if (flow->out_of.first[place] == flow->out_of.first[place + 1]) continue;
        size_t state = flow->states[place];
        hz_lanes slope[HZ_NODES] = {0};
        add_couplings(flow, &flow->out_of, place, flow->backward, slope);
        integrate(rule->after, flow->arrival[state], slope, flow->backward[state]);
        hz_lanes value = flow->arrival[state] + hz_weigh(rule->weights, slope);
        change = hz_max(change, hz_abs(value - early[state]) - flow->tolerance * hz_abs(value));
        early[state] = value;
        for (size_t i = 0; i < HZ_NODES; i++) slopes[state][i] = slope[i];
    }
    return hz_any_lane(change > 0);
}

hz_strain hz_flow_backward(hz_flow *flow, const hz_workspace *work, const hz_step *step, hz_states judged,
                           const hz_lanes *late, hz_lanes *early) {
    const hz_collocation *rule = &work->graph->rule;
    hz_node_values exits[HZ_MAX_STATES], slopes[HZ_MAX_STATES];
    hz_strain strain = {.load = sum_exits(flow, work, exits)};
    if (hz_any_lane(~(strain.load <= 1))) return strain;
    set_kernels(flow, work, exits);
    for (size_t place = 0; place < flow->state_count; place++) {
        size_t state = flow->states[place];
        early[state] = flow->arrival[state] = late[state] * flow->survival[state];
        hz_fill_lanes(flow->backward[state], HZ_NODES, early[state]);
    }
    flow->tolerance = SWEEP_TOLERANCE * step->width + 100 * DBL_EPSILON;
    /* A cycle takes a second sweep even if nothing goes round it, since the derivatives may. */
    flow->sweeps = 1;
    while ((sweep_backward(flow, rule, slopes, early) || flow->sweeps == 1) && flow->cyclic &&
           flow->sweeps < MOST_SWEEPS)
        flow->sweeps++;
    for (size_t place = 0; place < flow->state_count; place++) {
        size_t state = flow->states[place];
        if (hz_holds_state(judged, state) && flow->out_of.first[place] < flow->out_of.first[place + 1])
            strain.roughness = hz_max(strain.roughness, hz_roughness(rule, slopes[state], early[state]));
    }
    return strain;
}

/* `starts` and `ends` are u at the two ends of the step, by state; `ends` may be NULL. */
HZ_INLINE void sweep_forward(const hz_flow *flow, const hz_collocation *rule, hz_states states,
                             const hz_sources *sources, const hz_lanes *starts, hz_node_values *forward,
                             hz_lanes *ends) {
    for (size_t place = 0; place < flow->state_count; place++) {
        size_t state = flow->states[place];
        hz_lanes slope[HZ_NODES] = {0};
        if (!hz_holds_state(states, state)) continue;
        if (sources && hz_holds_state(sources->fed, state))
            for (size_t i = 0; i < HZ_NODES; i++) slope[i] = sources->amounts[state][i];
        else if (flow->into.first[place] == flow->into.first[place + 1])
            continue;
        add_couplings(flow, &flow->into, place, forward, slope);
        integrate(rule->before, starts[state], slope, forward[state]);
        if (ends) ends[state] = starts[state] + hz_weigh(rule->weights, slope);
    }
}

/* Scales `vector`, of which it keeps the part in `states` alone. Returns whether anything is left. */
HZ_INLINE bool begin_forward(const hz_flow *flow, hz_states states, hz_lanes *vector, hz_lanes scale, hz_lanes *starts,
                             hz_node_values *forward) {
    hz_lanes size = {0};
    for (size_t place = 0; place < flow->state_count; place++) {
        size_t state = flow->states[place];
        if (!hz_holds_state(states, state)) {
            vector[state] = hz_splat(0);
            continue;
        }
        starts[state] = vector[state] *= scale;
        hz_fill_lanes(forward[state], HZ_NODES, starts[state]);
        size += hz_abs(starts[state]);
    }
    return hz_any_lane(size != 0);
}

HZ_INLINE void end_forward(const hz_flow *flow, hz_lanes *vector) {
    for (size_t place = 0; place < flow->state_count; place++)
        vector[flow->states[place]] *= flow->survival[flow->states[place]];
}

/* u v is the chance of a state, given the whole record. */
static hz_states likely_states(const hz_flow *flow, const hz_collocation *rule, hz_node_values *forward) {
    hz_states likely = 0;
    for (size_t place = 0; place < flow->state_count; place++) {
        size_t state = flow->states[place];
        hz_lanes chances[HZ_NODES];
        for (size_t i = 0; i < HZ_NODES; i++) chances[i] = hz_abs(forward[state][i] * flow->backward[state][i]);
        if (hz_any_lane(hz_weigh(rule->weights, chances) > UNLIKELY * flow->tolerance)) likely |= hz_state_bit(state);
    }
    return likely;
}

hz_paths hz_flow_forward(const hz_flow *flow, const hz_collocation *rule, hz_lanes *vector, hz_lanes scale,
                         hz_node_values *forward) {
    hz_lanes starts[HZ_MAX_STATES], found = {0};
    hz_paths paths = {flow->during, flow->sweeps};
    begin_forward(flow, flow->during, vector, scale, starts, forward);
    for (size_t sweep = 1; sweep <= flow->sweeps; sweep++) {
        sweep_forward(flow, rule, flow->during, NULL, starts, forward, vector);
        if (!flow->cyclic) break;
        hz_lanes chance = {0};
        for (size_t place = 0; place < flow->state_count; place++)
            chance += vector[flow->states[place]] * flow->arrival[flow->states[place]];
        /* A source is felt one sweep later than the start is. */
        if (hz_any_lane(hz_abs(chance - found) > flow->tolerance)) paths.sweeps = hz_smaller(sweep + 1, flow->sweeps);
        found = chance;
    }
    end_forward(flow, vector);
    if (flow->cyclic) paths.states = likely_states(flow, rule, forward);
    return paths;
}

bool hz_flow_perturb(const hz_flow *flow, const hz_collocation *rule, hz_paths paths, hz_lanes *vector, hz_lanes scale,
                     const hz_sources *sources, hz_node_values *forward) {
    hz_lanes starts[HZ_MAX_STATES];
    if (!begin_forward(flow, paths.states, vector, scale, starts, forward) && !sources->fed) return false;
    for (size_t left = paths.sweeps; left > 0; left--)
        sweep_forward(flow, rule, paths.states, sources, starts, forward, left == 1 ? vector : NULL);
    end_forward(flow, vector);
    return true;
}
