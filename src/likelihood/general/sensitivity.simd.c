#include "likelihood/general/sensitivity.h"

#include "likelihood/general/derivatives.h"

/* Adds what a rate gives with p held fixed. Appends the levers of its terms, if `paths` pass its origin. */
static void weigh_rate(hz_workspace *work, size_t r, hz_paths paths, hz_node_values *forward, size_t *first_levers) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_flow *flow = &scratch->flow;
    const hz_rate *rate = &work->stage.rates[r];
    size_t from = rate->move->from, to = rate->move->to;
    hz_node_values gap, influence;
    for (size_t i = 0; i < HZ_NODES; i++) gap[i] = -flow->backward[from][i];
    if (hz_holds_state(flow->during, to))
        for (size_t i = 0; i < HZ_NODES; i++) gap[i] += flow->ratios[r][i] * flow->backward[to][i];
    for (size_t i = 0; i < HZ_NODES; i++) {
        gap[i] *= work->graph->rule.weights[i];
        influence[i] = gap[i] * forward[from][i];
    }
    hz_add_rate_derivatives(work, rate, influence);
    if (!hz_holds_state(paths.states, from)) return;
    for (const hz_rate_term *term = rate->terms; term < rate->end; term++) {
        hz_lever *lever = &scratch->levers[scratch->lever_count];
        for (size_t i = 0; i < HZ_NODES; i++) lever->gain[i] = gap[i] * term->slope[i];
        lever->slope = term->slope;
        lever->rate = r;
        lever->from = from;
        lever->direction = term->direction;
        lever->next = first_levers[term->direction];
        first_levers[term->direction] = scratch->lever_count++;
    }
}

HZ_INLINE void feed(hz_sources *sources, size_t state, const hz_node_values amounts) {
    if (hz_holds_state(sources->fed, state))
        for (size_t i = 0; i < HZ_NODES; i++) sources->amounts[state][i] += amounts[i];
    else
        for (size_t i = 0; i < HZ_NODES; i++) sources->amounts[state][i] = amounts[i];
    sources->fed |= hz_state_bit(state);
}

/* The flows that a direction adds, from its list of levers. */
static void find_sources(const hz_workspace *work, size_t first_lever, hz_node_values *forward, hz_sources *sources) {
    const hz_markov_scratch *scratch = work->scratch;
    sources->fed = 0;
    for (size_t k = first_lever; k != HZ_NONE; k = scratch->levers[k].next) {
        const hz_lever *lever = &scratch->levers[k];
        size_t to = work->stage.rates[lever->rate].move->to;
        hz_node_values amounts;
        for (size_t i = 0; i < HZ_NODES; i++) amounts[i] = -forward[lever->from][i] * lever->slope[i];
        feed(sources, lever->from, amounts);
        if (!hz_holds_state(scratch->flow.during, to)) continue;
        for (size_t i = 0; i < HZ_NODES; i++) amounts[i] *= -scratch->flow.ratios[lever->rate][i];
        feed(sources, to, amounts);
    }
}

void hz_differentiate_flow(hz_workspace *work, hz_lanes *vector, hz_lanes scale) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_flow *flow = &scratch->flow;
    const hz_collocation *rule = &work->graph->rule;
    size_t *first_levers = (size_t *)(scratch->levers + hz_most_terms(work->graph));
    hz_node_values forward[HZ_MAX_STATES], sensitivity[HZ_MAX_STATES];
    hz_differentiate_rates(work);
    const hz_derivatives derivatives = work->derivatives;
    hz_paths paths = hz_flow_forward(flow, rule, vector, scale, forward);
    /* A path has derivatives but no chance if it takes an intensity of zero. */
    if (work->graph->vanishing) paths = (hz_paths){flow->during, flow->sweeps};
    for (hz_states left = flow->during & ~paths.states; left; left &= left - 1)
        hz_fill_lanes(sensitivity[__builtin_ctz(left)], HZ_NODES, hz_splat(0));
    scratch->lever_count = 0;
    for (size_t d = 0; d < derivatives.count; d++) first_levers[d] = HZ_NONE;
    for (size_t r = 0; r < work->stage.rate_count; r++) weigh_rate(work, r, paths, forward, first_levers);

    const hz_lever *end = scratch->levers + scratch->lever_count;
    for (size_t d = 0; d < derivatives.count; d++) {
        hz_sources sources;
        find_sources(work, first_levers[d], forward, &sources);
        if (!hz_flow_perturb(flow, rule, paths, hz_carried(&derivatives, d), scale, &sources, sensitivity)) continue;
        for (const hz_lever *lever = scratch->levers; lever < end; lever++)
            *hz_hessian_pair(&derivatives, d, lever->direction) +=
                hz_node_dot(sensitivity[lever->from], lever->gain, HZ_NODES);
    }
}

/* `vector` becomes `before` times the rates in lanes that jump; `before` itself in the others. */
static void jump_forward(const hz_workspace *work, const hz_step *step, const hz_lanes *before, hz_lanes *vector) {
    const hz_stage *stage = &work->stage;
    for (size_t state = 0; state < work->graph->state_count; state++)
        vector[state] = hz_where(step->extent == 0, before[state]);
    for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++)
        vector[rate->move->to] += before[rate->move->from] * rate->values[0];
}

void hz_differentiate_jump(hz_workspace *work, const hz_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale) {
    const hz_stage *stage = &work->stage;
    const hz_rate *end = stage->rates + stage->rate_count;
    size_t states = work->graph->state_count;
    hz_lanes before[HZ_MAX_STATES];
    size_t earlier = work->derivatives.count;
    hz_differentiate_rates(work);
    const hz_derivatives derivatives = work->derivatives;
    for (size_t d = 0; d < earlier; d++) {
        hz_lanes *sensitivity = hz_carried(&derivatives, d);
        for (size_t state = 0; state < states; state++) before[state] = scale * sensitivity[state];
        for (const hz_rate *rate = stage->rates; rate < end; rate++) {
            hz_lanes gain = before[rate->move->from] * late[rate->move->to];
            for (const hz_rate_term *term = rate->terms; term < rate->end; term++)
                *hz_hessian_pair(&derivatives, d, term->direction) += gain * term->slope[0];
        }
        jump_forward(work, step, before, sensitivity);
    }
    for (size_t state = 0; state < states; state++) before[state] = scale * vector[state];
    for (const hz_rate *rate = stage->rates; rate < end; rate++) {
        hz_lanes influence = before[rate->move->from] * late[rate->move->to];
        hz_add_rate_derivatives(work, rate, &influence);
        for (const hz_rate_term *term = rate->terms; term < rate->end; term++)
            hz_carried(&derivatives, term->direction)[rate->move->to] += before[rate->move->from] * term->slope[0];
    }
    jump_forward(work, step, before, vector);
}
