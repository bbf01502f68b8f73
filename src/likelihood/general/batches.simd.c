#include "likelihood/general/batches.h"

#include "likelihood/general/intensities/derivatives.h"
#include "likelihood/general/quadrature/step_control.h"

void hz_send_counts(const hz_workspace *work, const hz_time_step *step, const hz_step_intensity *intensity,
                    hz_lanes events, hz_lanes exposure) {
    const hz_count_receiver *receiver = work->evaluation->counts;
    const hz_segment_batch *batch = work->batch;
    for (size_t lane = 0; receiver && lane < batch->count; lane++) {
        if (step->extent[lane] == 0 || !isfinite(events[lane] + exposure[lane])) continue;
        hz_posterior_count count = {.subject = batch->subjects[lane],
                                    .observation = batch->observations[lane] + step->stretch,
                                    .transition = (size_t)(intensity->transition - work->graph->transitions),
                                    .instant = step->instant,
                                    .time = step->instant ? step->end[lane] : step->span_time,
                                    .events = events[lane],
                                    .exposure = exposure[lane]};
        receiver->receive(receiver->state, &count);
    }
}

static bool is_sojourn(const hz_segment_batch *batch) {
    return batch->stretch_count == 1 && hz_one_state(batch->stretches->during) && !batch->stretches->origins &&
           !batch->stretches->emits;
}

/* The log-likelihood of a sojourn in state h: minus the integral of the sum over j of alpha_hj, by Gauss-Legendre
 * quadrature. */
static hz_lanes sojourn_loglik(hz_workspace *work) {
    const hz_active_transitions *active = &work->active;
    const double *weights = work->graph->rule.weights;
    hz_lanes loglik = {0}, adjoint[HZ_STEP_NODES];
    for (size_t i = 0; i < HZ_STEP_NODES; i++) adjoint[i] = hz_splat(-weights[i]);
    hz_step_control control;
    for (hz_step_control_start(work, &control, 0, false); hz_step_control_next(work, &control);) {
        if (hz_wants_derivatives(work->evaluation)) hz_differentiate_intensities(work);
        for (const hz_step_intensity *intensity = active->intensities;
             intensity < active->intensities + active->intensity_count; intensity++) {
            hz_lanes cumulative = hz_weighted_sum(weights, intensity->values);
            loglik -= cumulative;
            if (work->evaluation->counts) hz_send_counts(work, &control.step, intensity, hz_splat(0), cumulative);
            if (hz_wants_derivatives(work->evaluation)) hz_add_intensity_derivatives(work, intensity, adjoint);
        }
    }
    return control.failed ? hz_splat(-INFINITY) : loglik;
}

/* Zero in spare lanes. */
static hz_lanes weights_of(const double *by_subject, const hz_segment_batch *batch) {
    double weights[HZ_LANES] = {0};
    for (size_t lane = 0; lane < batch->count; lane++)
        weights[lane] = by_subject ? by_subject[batch->subjects[lane]] : 1;
    return hz_load(weights);
}

static bool is_wanted(const hz_evaluation *evaluation, const hz_segment_batch *batch) {
    bool any = !evaluation->wanted;
    for (size_t lane = 0; evaluation->wanted && lane < batch->count; lane++)
        any |= evaluation->wanted[batch->subjects[lane]];
    return any;
}

bool hz_evaluate_batches(hz_workspace *work, const hz_segments *segments, hz_evaluation *evaluation,
                         hz_batch_method *method) {
    work->segments = segments;
    work->evaluation = evaluation;
    work->out_of_memory = false;
    for (size_t b = 0; b < segments->batch_count && !work->out_of_memory; b++) {
        const hz_segment_batch *batch = work->batch = &segments->batches[b];
        if (!is_wanted(evaluation, batch)) continue;
        hz_lanes weights = weights_of(evaluation->weights ? evaluation->weights : segments->weights, batch);
        work->tape_size = 0;
        hz_derivatives_reset(&work->derivatives);
        hz_load_covariates(work);
        hz_lanes loglik = is_sojourn(batch) ? sojourn_loglik(work) : method(work);
        evaluation->loglik += hz_lane_sum(weights * loglik);
        for (size_t lane = 0; evaluation->subject_logliks && lane < batch->count; lane++)
            evaluation->subject_logliks[batch->subjects[lane]] += loglik[lane];
        if (!isfinite(evaluation->loglik)) {
            evaluation->loglik = -INFINITY;
            if (!evaluation->subject_logliks && !evaluation->counts) break;
        } else if (hz_wants_derivatives(evaluation)) {
            hz_apply_chain_rule(work, weights);
        }
    }
    return !work->out_of_memory;
}
