#include "likelihood/general/markov/posterior_counts.h"

#include "likelihood/general/batches.h"

void hz_count_step(const hz_workspace *work, const hz_kolmogorov *ode, const hz_time_step *step, hz_lanes *vector,
                   hz_lanes scale) {
    const hz_collocation *rule = &work->graph->rule;
    hz_node_values forward[HZ_MAX_STATES];
    hz_kolmogorov_forward(ode, rule, vector, scale, forward);
    for (size_t r = 0; r < work->active.intensity_count; r++) {
        const hz_step_intensity *intensity = &work->active.intensities[r];
        size_t from = intensity->transition->from, to = intensity->transition->to;
        hz_lanes events = {0}, exposure = {0};
        for (size_t i = 0; i < HZ_STEP_NODES; i++) {
            hz_lanes weighted = rule->weights[i] * forward[from][i];
            exposure += weighted * intensity->values[i] * ode->backward[from][i];
            if (hz_holds_state(ode->during, to)) events += weighted * ode->coefficients[r][i] * ode->backward[to][i];
        }
        hz_send_counts(work, step, intensity, events, exposure);
    }
}

void hz_count_jump(hz_workspace *work, const hz_time_step *step, const hz_lanes *late, hz_lanes *vector,
                   hz_lanes scale) {
    hz_lanes before[HZ_MAX_STATES];
    for (size_t state = 0; state < work->graph->state_count; state++) before[state] = scale * vector[state];
    for (size_t r = 0; r < work->active.intensity_count; r++) {
        const hz_step_intensity *intensity = &work->active.intensities[r];
        hz_lanes events = before[intensity->transition->from] * intensity->values[0] * late[intensity->transition->to];
        hz_send_counts(work, step, intensity, events, hz_splat(0));
    }
    hz_jump_forward(work, step, before, vector);
}

void hz_send_states(const hz_workspace *work, size_t stretch, const hz_lanes *forward, const hz_lanes *backward) {
    const hz_count_receiver *receiver = work->evaluation->counts;
    const hz_segment_batch *batch = work->batch;
    for (size_t lane = 0; receiver->receive_states && lane < batch->count; lane++) {
        double posterior[HZ_MAX_STATES] = {0}, total = 0;
        for (size_t state = 0; state < work->graph->state_count; state++) {
            size_t place = work->graph->numbers[state];
            total += posterior[state] = forward[place][lane] * backward[place][lane];
        }
        if (isfinite(total))
            receiver->receive_states(receiver->state, batch->subjects[lane], batch->observations[lane] + stretch,
                                     posterior);
    }
}
