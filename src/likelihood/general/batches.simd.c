#include "likelihood/general/batches.h"

#include "likelihood/general/derivatives.h"
#include "likelihood/general/march.h"

static bool is_stay(const hz_segment_batch *batch) {
    return batch->stretch_count == 1 && hz_one_state(batch->stretches->during) && !batch->stretches->origins;
}

/* Minus the cumulative intensity out of the state. */
static hz_lanes stay_loglik(hz_workspace *work) {
    const hz_stage *stage = &work->stage;
    const double *weights = work->graph->rule.weights;
    hz_lanes loglik = {0}, influence[HZ_NODES];
    for (size_t i = 0; i < HZ_NODES; i++) influence[i] = hz_splat(-weights[i]);
    hz_march march;
    for (hz_march_start(work, &march, 0, false); hz_march_next(work, &march);) {
        if (work->evaluation->gradient) hz_differentiate_rates(work);
        for (const hz_rate *rate = stage->rates; rate < stage->rates + stage->rate_count; rate++) {
            loglik -= hz_weigh(weights, rate->values);
            if (work->evaluation->gradient) hz_add_rate_derivatives(work, rate, influence);
        }
    }
    return march.failed ? hz_splat(-INFINITY) : loglik;
}

/* Zero in spare lanes. */
static hz_lanes weights_of(const hz_segments *segments, const hz_segment_batch *batch) {
    double weights[HZ_LANES] = {0};
    for (size_t lane = 0; lane < batch->count; lane++)
        weights[lane] = segments->weights ? segments->weights[batch->subjects[lane]] : 1;
    return hz_load(weights);
}

bool hz_evaluate_batches(hz_workspace *work, const hz_segments *segments, hz_evaluation *evaluation,
                         hz_batch_method *method) {
    work->segments = segments;
    work->evaluation = evaluation;
    work->out_of_memory = false;
    for (size_t b = 0; b < segments->batch_count && !work->out_of_memory; b++) {
        const hz_segment_batch *batch = work->batch = &segments->batches[b];
        hz_lanes weights = weights_of(segments, batch);
        work->tape_size = 0;
        hz_derivatives_reset(&work->derivatives);
        hz_load_covariates(work);
        hz_lanes loglik = is_stay(batch) ? stay_loglik(work) : method(work);
        evaluation->loglik += hz_lane_sum(weights * loglik);
        for (size_t lane = 0; evaluation->subject_logliks && lane < batch->count; lane++)
            evaluation->subject_logliks[batch->subjects[lane]] += loglik[lane];
        if (!isfinite(evaluation->loglik)) {
            evaluation->loglik = -INFINITY;
            if (!evaluation->subject_logliks) break;
        } else if (evaluation->gradient) {
            hz_chain_to_parameters(work, weights);
        }
    }
    return !work->out_of_memory;
}
