#include "likelihood/general/batches.h"

#include "likelihood/general/intensities/derivatives.h"
#include "likelihood/general/sojourn.h"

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

/* Zero in spare lanes. */
static hz_lanes weights_of(const double *by_subject, const hz_segment_batch *batch) {
    if (!by_subject && batch->count == HZ_LANES) return hz_splat(1);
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

/* Sorted segments take their rows of the design in no order. The numbers of those rows are asked for earlier still. */
HZ_INLINE void prefetch_after(const hz_workspace *work, const hz_segment_batch *batch) {
    __builtin_prefetch(batch[8].rows);
    __builtin_prefetch(batch[8].times);
    __builtin_prefetch(batch[8].times + HZ_LANES);
    __builtin_prefetch(batch[8].stretches);
    for (size_t lane = 0; lane < HZ_LANES; lane++)
        __builtin_prefetch(work->segments->design + batch[4].rows[lane] * work->graph->layout->column_count);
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
        if (b + 8 < segments->batch_count) prefetch_after(work, batch);
        work->tape_size = 0;
        hz_derivatives_reset(&work->derivatives);
        hz_load_covariates(work);
        hz_lanes loglik = hz_is_sojourn(batch) ? hz_sojourn_loglik(work, weights) : method(work);
        evaluation->loglik += hz_lane_sum(weights * loglik);
        for (size_t lane = 0; evaluation->subject_logliks && lane < batch->count; lane++)
            evaluation->subject_logliks[batch->subjects[lane]] += loglik[lane];
        if (!isfinite(evaluation->loglik)) {
            evaluation->loglik = -INFINITY;
            if (!evaluation->subject_logliks && !evaluation->counts) break;
        } else if (work->derivatives.count > 0) {
            hz_apply_chain_rule(work, weights);
        }
    }
    hz_flush_totals(work);
    return !work->out_of_memory;
}
