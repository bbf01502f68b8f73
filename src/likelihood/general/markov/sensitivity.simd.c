#include "likelihood/general/markov/sensitivity.h"

#include "likelihood/general/intensities/derivatives.h"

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
    for (size_t i = 0; i < HZ_STEP_NODES; i++) {
        gap[i] *= work->graph->rule.weights[i];
        adjoint[i] = gap[i] * forward[from][i];
    }
    hz_add_intensity_derivatives(work, intensity, adjoint);
    if (!hz_holds_state(paths.states, from)) return;
    for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++) {
        hz_perturbation *perturbation = &scratch->perturbations[scratch->perturbation_count];
        for (size_t i = 0; i < HZ_STEP_NODES; i++) perturbation->gain[i] = gap[i] * term->slope[i];
        perturbation->slope = term->slope;
        perturbation->intensity = r;
        perturbation->from = from;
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

void hz_differentiate_step(hz_workspace *work, hz_lanes *vector, hz_lanes scale) {
    hz_markov_scratch *scratch = work->scratch;
    const hz_kolmogorov *ode = &scratch->ode;
    const hz_collocation *rule = &work->graph->rule;
    size_t *first_perturbations = (size_t *)(scratch->perturbations + hz_most_terms(work->graph));
    hz_node_values forward[HZ_MAX_STATES], sensitivity[HZ_MAX_STATES];
    hz_differentiate_intensities(work);
    const hz_derivatives derivatives = work->derivatives;
    hz_paths paths = hz_kolmogorov_forward(ode, rule, vector, scale, forward);
    /* A path through an intensity of zero has no probability, but it has derivatives. */
    if (work->graph->has_zero_span) paths = (hz_paths){ode->during, ode->sweeps};
    for (hz_states left = ode->during & ~paths.states; left; left &= left - 1)
        hz_fill_lanes(sensitivity[__builtin_ctz(left)], HZ_STEP_NODES, hz_splat(0));
    scratch->perturbation_count = 0;
    for (size_t d = 0; d < derivatives.count; d++) first_perturbations[d] = HZ_NONE;
    for (size_t r = 0; r < work->active.intensity_count; r++)
        add_first_order_terms(work, r, paths, forward, first_perturbations);

    const hz_perturbation *end = scratch->perturbations + scratch->perturbation_count;
    for (size_t d = 0; d < derivatives.count; d++) {
        hz_forcing forcing;
        find_forcing(work, first_perturbations[d], forward, &forcing);
        if (!hz_kolmogorov_sensitivity(ode, rule, paths, hz_sensitivity(&derivatives, d), scale, &forcing, sensitivity))
            continue;
        for (const hz_perturbation *perturbation = scratch->perturbations; perturbation < end; perturbation++)
            *hz_hessian_pair(&derivatives, d, perturbation->direction) +=
                hz_node_dot(sensitivity[perturbation->from], perturbation->gain, HZ_STEP_NODES);
    }
}

void hz_differentiate_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                           hz_lanes scale) {
    const hz_active_transitions *active = &work->active;
    const hz_step_intensity *end = active->intensities + active->intensity_count;
    size_t states = work->graph->state_count;
    hz_lanes before[HZ_MAX_STATES];
    size_t earlier = work->derivatives.count;
    hz_differentiate_intensities(work);
    const hz_derivatives derivatives = work->derivatives;
    for (size_t d = 0; d < earlier; d++) {
        hz_lanes *sensitivity = hz_sensitivity(&derivatives, d);
        for (size_t state = 0; state < states; state++) before[state] = scale * sensitivity[state];
        for (const hz_step_intensity *intensity = active->intensities; intensity < end; intensity++) {
            hz_lanes gain = before[intensity->transition->from] * late[intensity->transition->to];
            for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++)
                *hz_hessian_pair(&derivatives, d, term->direction) += gain * term->slope[0];
        }
        hz_jump_forward(work, step, before, sensitivity);
    }
    for (size_t state = 0; state < states; state++) before[state] = scale * vector[state];
    for (const hz_step_intensity *intensity = active->intensities; intensity < end; intensity++) {
        hz_lanes adjoint = before[intensity->transition->from] * late[intensity->transition->to];
        hz_add_intensity_derivatives(work, intensity, &adjoint);
        for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++)
            hz_sensitivity(&derivatives, term->direction)[intensity->transition->to] +=
                before[intensity->transition->from] * term->slope[0];
    }
    hz_jump_forward(work, step, before, vector);
}
