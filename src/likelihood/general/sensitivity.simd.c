#include "likelihood/general/sensitivity.h"

#include "likelihood/general/derivatives.h"

/* Adds what a rate gives with p held fixed, and sets the levers of its terms. */
static void weigh_rate(hz_workspace *work, size_t r, hz_node_values *forward, size_t *first_terms) {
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
    for (const hz_rate_term *term = rate->terms; term < rate->end; term++) {
        size_t t = (size_t)(term - work->stage.terms);
        hz_lever *lever = &scratch->levers[t];
        for (size_t i = 0; i < HZ_NODES; i++) lever->gain[i] = gap[i] * term->slope[i];
        lever->rate = r;
        lever->from = from;
        lever->direction = term->direction;
        lever->next = first_terms[term->direction];
        first_terms[term->direction] = t;
    }
    hz_add_rate_derivatives(work, rate, influence);
}

HZ_INLINE void feed(hz_node_values *sources, hz_states *fed, size_t state, const hz_node_values amounts) {
    if (hz_holds_state(*fed, state))
        for (size_t i = 0; i < HZ_NODES; i++) sources[state][i] += amounts[i];
    else
        for (size_t i = 0; i < HZ_NODES; i++) sources[state][i] = amounts[i];
    *fed |= hz_state_bit(state);
}

/* The flows that a direction adds, from its list of terms. Returns the states that they leave or enter. */
static hz_states sources_of(const hz_workspace *work, size_t first_term, hz_node_values *forward,
                            hz_node_values *sources) {
    const hz_markov_scratch *scratch = work->scratch;
    hz_states fed = 0;
    for (size_t t = first_term; t != HZ_NONE; t = scratch->levers[t].next) {
        const hz_lever *lever = &scratch->levers[t];
        size_t to = work->stage.rates[lever->rate].move->to;
        hz_node_values amounts;
        for (size_t i = 0; i < HZ_NODES; i++) amounts[i] = -forward[lever->from][i] * work->stage.terms[t].slope[i];
        feed(sources, &fed, lever->from, amounts);
        if (!hz_holds_state(scratch->flow.during, to)) continue;
        for (size_t i = 0; i < HZ_NODES; i++) amounts[i] *= -scratch->flow.ratios[lever->rate][i];
        feed(sources, &fed, to, amounts);
    }
    return fed;
}

void hz_differentiate_flow(hz_workspace *work, hz_lanes *vector, hz_lanes scale) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_collocation *rule = &work->graph->rule;
    size_t *first_terms = (size_t *)(scratch->levers + hz_most_terms(work->graph));
    hz_node_values forward[HZ_MAX_STATES], sources[HZ_MAX_STATES], sensitivity[HZ_MAX_STATES];
    hz_differentiate_rates(work);
    const hz_derivatives derivatives = work->derivatives;
    hz_flow_forward(&scratch->flow, rule, vector, scale, 0, sources, forward);
    for (size_t d = 0; d < derivatives.count; d++) first_terms[d] = HZ_NONE;
    for (size_t r = 0; r < work->stage.rate_count; r++) weigh_rate(work, r, forward, first_terms);

    const hz_lever *end = scratch->levers + work->stage.term_count;
    for (size_t d = 0; d < derivatives.count; d++) {
        hz_states fed = sources_of(work, first_terms[d], forward, sources);
        hz_flow_forward(&scratch->flow, rule, hz_carried(&derivatives, d), scale, fed, sources, sensitivity);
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
