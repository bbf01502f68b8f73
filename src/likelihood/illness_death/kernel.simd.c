/* The log-likelihood (3) of a block, one SIMD batch of subjects at a time. */
#include "likelihood/illness_death/kernel.h"

#include "likelihood/illness_death/known_times.h"
#include "likelihood/illness_death/queue.h"
#include "likelihood/illness_death/subject_derivatives.h"
#include "likelihood/illness_death/window_derivatives.h"

/* Takes the next `count` items of the workspace, which may be NULL. */
static void *suballocate(char *memory, size_t *used, size_t count, size_t size) {
    size_t start = *used;
    *used += (count * size + sizeof(hz_lanes) - 1) / sizeof(hz_lanes) * sizeof(hz_lanes);
    return memory ? memory + start : NULL;
}

/* Returns the bytes that the workspace takes. Between blocks all its sums and counts are zero. */
static size_t lay_out_workspace(const hz_kernel_model *model, char *memory, workspace *work) {
    size_t used = 0, spans = model->span_count, coefficients = model->first_coefficient[TRANSITIONS];
    size_t widest = map_slot(model, 0, spans - 1).size;
    *work = (workspace){.model = model, .map = map_slot(model, HZ_NONE, HZ_NONE)};
    (void)suballocate(memory, &used, HZ_SIMD_NAME(hz_lay_out_sums)(model, (double *)memory, &work->sums),
                      sizeof(double));
    work->row_products = suballocate(memory, &used, (1 + coefficients) * work->sums.stride + HZ_LANES, sizeof(double));
    work->pieces = suballocate(memory, &used, spans, sizeof(piece));
    work->point_buffers = suballocate(memory, &used, spans * TRANSITIONS, sizeof(point_buffer));
    work->with_piece = suballocate(memory, &used, spans, sizeof(slot_list));
    work->deaths = suballocate(memory, &used, spans, sizeof(slot_list));
    work->zeros = suballocate(memory, &used, widest, sizeof(hz_lanes));
    work->queue = suballocate(memory, &used, QUEUE_LENGTH * widest, sizeof(hz_lanes));
    work->by_subject = suballocate(
        memory, &used, coefficients * (1 + TRANSITIONS) + model->layout->local_count + TRANSITIONS, sizeof(hz_lanes));
    return used;
}

static size_t workspace_bytes(const hz_kernel_model *model) {
    workspace work;
    return lay_out_workspace(model, NULL, &work);
}

/* Adds log W, equation (5), with its derivatives (14) to (18). */
HZ_INLINE void add_window(workspace *work, batch *lanes, bool undiagnosed, bool dying, derivative_set derivatives) {
    window w;
    w.undiagnosed = undiagnosed;
    w.dying = dying;
    evaluate_window(work, lanes, &w, derivatives != IN_NOTHING);
    if (derivatives == IN_NOTHING) return;
    centre_predictors(lanes, &w);
    if (derivatives == IN_PARAMETERS)
        write_rows(work, lanes, &w);
    else
        add_predictor_covariances(work, lanes, &w);
}

/* Equation (3). The first line is H(e), which conditions on being healthy at entry: delayed entry, or left
 * truncation. */
HZ_INLINE void add_record(workspace *work, batch *lanes, hz_onset_censoring onset, bool dead,
                          derivative_set derivatives) {
    if (onset != ONSET_BEFORE) add_cumulative(work, lanes, &lanes->entry, ONSET, HEALTHY_DEATH, 1, derivatives);
    if (onset == ONSET_POSSIBLE && dead) {
        add_window(work, lanes, true, true, derivatives);
    } else if (onset == ONSET_POSSIBLE) {
        add_window(work, lanes, true, false, derivatives);
    } else if (onset == ONSET_INTERVAL) {
        add_window(work, lanes, false, false, derivatives);
    } else {
        if (onset != ONSET_BEFORE) add_cumulative(work, lanes, &lanes->right, ONSET, HEALTHY_DEATH, -1, derivatives);
        if (onset != ONSET_NEVER) add_cumulative(work, lanes, &lanes->right, ILL_DEATH, ILL_DEATH, 1, derivatives);
        if (onset == ONSET_EXACT) add_event(work, lanes, &lanes->right, ONSET, derivatives);
    }
    if (onset != ONSET_NEVER) add_cumulative(work, lanes, &lanes->exit, ILL_DEATH, ILL_DEATH, -1, derivatives);
    if (dead && onset != ONSET_POSSIBLE)
        add_event(work, lanes, &lanes->exit, onset == ONSET_NEVER ? HEALTHY_DEATH : ILL_DEATH, derivatives);
}

/* Writes to the slot the factors that equation (19) needs for the regression coefficients. */
HZ_INLINE void write_regressors(const workspace *work, const batch *lanes) {
    const hz_kernel_model *model = work->model;
    hz_lanes *predictor_terms[TRANSITIONS];
    UNROLLED
    for (size_t l = 0; l < TRANSITIONS; l++) {
        predictor_terms[l] = lanes->slot + work->map.predictor_terms[l];
        *predictor_terms[l]++ = lanes->score[l];
    }
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++)
        for (size_t r = model->first_regressor[k], end = model->first_regressor[k + 1]; r < end; r++) {
            hz_lanes covariate = covariate_of(&model->regressors[r], lanes->columns);
            lanes->slot[SLOT_COVARIATES + r] = lanes->weight * covariate;
            UNROLLED
            for (size_t l = k; l < TRANSITIONS; l++) predictor_terms[l][r] = covariate * lanes->hessian[l][k];
        }
}

/* Returns where the next list of spans starts. */
HZ_INLINE const uint16_t *read_point(point *at, hz_lanes time, const uint16_t *list) {
    *at = (point){time, list + 1, list[0]};
    return list + 1 + list[0];
}

/* eta_k and r_k of equation (1), for a few batches at a time so that their exponentials overlap. */
enum { PREDICTED_BATCHES = 8 };
typedef struct predictors {
    hz_lanes values[PREDICTED_BATCHES][TRANSITIONS], ratios[PREDICTED_BATCHES][TRANSITIONS];
} predictors;

static void find_predictors(const hz_kernel_model *model, const hz_packed_block *packed, size_t first,
                            const hz_evaluation *evaluation, predictors *restrict found) {
    const size_t stride = TIMES + model->layout->column_count + packed->weighted;
    const size_t count = hz_smaller(packed->batches - first, PREDICTED_BATCHES);
    const hz_lanes *columns = (const hz_lanes *)packed->values + first * stride + TIMES;
    for (size_t k = 0; k < TRANSITIONS; k++) {
        hz_lanes sums[PREDICTED_BATCHES] = {0};
        for (size_t r = model->first_regressor[k]; r < model->first_regressor[k + 1]; r++) {
            UNROLLED
            for (size_t b = 0; b < PREDICTED_BATCHES; b++)
                sums[b] += model->regressors[r].value *
                           covariate_of(&model->regressors[r], columns + hz_smaller(b, count - 1) * stride);
        }
        UNROLLED
        for (size_t b = 0; b < PREDICTED_BATCHES; b++) found->values[b][k] = sums[b];
        for (size_t b = 0; model->offsets[k] != HZ_NONE && b < count; b++)
            found->values[b][k] += gather(&(batch_subjects){packed->subjects + (first + b) * HZ_LANES, HZ_LANES},
                                          evaluation->offsets + model->offsets[k], model->layout->offset_count);
    }
    for (size_t b = 0; b < count; b++) {
        UNROLLED
        for (size_t k = 0; k < TRANSITIONS; k++) found->ratios[b][k] = hz_exp(found->values[b][k]);
    }
}

HZ_INLINE void start_predictors(const predictors *found, size_t b, batch *lanes) {
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        lanes->predictor[k] = found->values[b][k];
        lanes->hazard_ratio[k] = found->ratios[b][k];
        lanes->score[k] = hz_splat(0);
        UNROLLED
        for (size_t l = 0; l <= k; l++) lanes->hessian[k][l] = hz_splat(0);
    }
}

/* Without weights the likelihoods' factors are multiplied together, and a logarithm is taken only when the product
 * would leave this range. */
HZ_INLINE bool is_moderate(hz_lanes product) {
    return !hz_any_lane(~((product > 1e-200) & (product < 1e200)));
}

/* Returns the block's log-likelihood, giving up at the first subject whose own is not finite. */
HZ_INLINE double sum_batches(workspace *work, const hz_packed_block *packed, hz_evaluation *evaluation,
                             derivative_set derivatives) {
    enum { AHEAD = 2 * PREDICTED_BATCHES };
    const size_t columns = work->model->layout->column_count, stride = TIMES + columns + packed->weighted;
    const hz_lanes *values = (const hz_lanes *)packed->values;
    const uint16_t *header = packed->header;
    const bool multiplying = !packed->weighted && !evaluation->weights && !evaluation->subject_logliks;
    predictors found;
    size_t predicted = 0; /* the first batch in `found` */
    if (packed->batches > 0) find_predictors(work->model, packed, 0, evaluation, &found);
    hz_lanes total = {0}, product = hz_splat(1), lane_numbers;
    for (size_t lane = 0; lane < HZ_LANES; lane++) lane_numbers[lane] = (double)lane;
    for (size_t b = 0; b < packed->batches; b++, values += stride) {
        batch_subjects subjects = {packed->subjects + b * HZ_LANES, header[HEADER_SUBJECTS]};
        batch lanes;
        const uint16_t *next = read_point(&lanes.entry, values[ENTRY], header + HEADER_SPAN_LISTS);
        next = read_point(&lanes.exit, values[EXIT], read_point(&lanes.right, values[RIGHT], next));
        if (derivatives == IN_PREDICTORS && !hz_wants_any(evaluation, subjects.places, subjects.count)) {
            header = next;
            continue;
        }
        lanes.columns = values + TIMES;
        lanes.left = values[LEFT];
        lanes.first_span = header[HEADER_FIRST_SPAN];
        lanes.last_span = header[HEADER_LAST_SPAN];
        hz_lanes weight = packed->weighted ? values[TIMES + columns] : hz_splat(1);
        if (evaluation->weights) weight = gather(&subjects, evaluation->weights, 1);
        lanes.weight = hz_where(lane_numbers < (double)header[HEADER_SUBJECTS], weight);
        lanes.exponent = hz_splat(0);
        lanes.factor = hz_splat(1);
        bool windowed = header[HEADER_ONSET] == ONSET_POSSIBLE || header[HEADER_ONSET] == ONSET_INTERVAL;
        if (derivatives == IN_PARAMETERS)
            lanes.slot = open_slot(work, windowed ? header[HEADER_FIRST_COVERED] : HZ_NONE,
                                   windowed ? header[HEADER_LAST_COVERED] : HZ_NONE);
        for (size_t i = 0; i < stride; i++) __builtin_prefetch(values + AHEAD * stride + i);
        if (b >= predicted + PREDICTED_BATCHES) find_predictors(work->model, packed, predicted = b, evaluation, &found);
        start_predictors(&found, b - predicted, &lanes);
        add_record(work, &lanes, (hz_onset_censoring)header[HEADER_ONSET], header[HEADER_DEAD], derivatives);
        if (derivatives == IN_PREDICTORS) write_predictor_derivatives(work->model, &lanes, &subjects, evaluation);
        if (derivatives == IN_PARAMETERS) write_regressors(work, &lanes);
        if (derivatives == IN_PARAMETERS && work->by_subject) {
            batch copy = lanes; /* so that the original can stay in registers */
            write_subject_derivatives(work, &copy, &subjects, evaluation);
        }
        header = next;
        if (multiplying && subjects.count == HZ_LANES) {
            if (is_moderate(product * lanes.factor)) {
                product *= lanes.factor;
                total += lanes.exponent;
                continue;
            }
            total += hz_ln(product);
            product = hz_splat(1);
        }
        hz_lanes loglik = lanes.exponent + hz_ln(lanes.factor);
        if (evaluation->subject_logliks)
            scatter(&subjects, &loglik, 1, evaluation->subject_logliks, 1);
        else if (hz_any_lane(~(hz_abs(loglik) < INFINITY)))
            return -INFINITY;
        total += lanes.weight * loglik;
    }
    double sum = hz_lane_sum(total + hz_ln(product));
    return isfinite(sum) ? sum : -INFINITY;
}

static void evaluate(const hz_kernel_model *model, const hz_packed_block *packed, void *memory,
                     hz_evaluation *evaluation) {
    workspace work;
    (void)lay_out_workspace(model, memory, &work);
    if (!evaluation->scores) work.by_subject = NULL;
    if (!evaluation->gradient) {
        evaluation->loglik = evaluation->predictor_scores ? sum_batches(&work, packed, evaluation, IN_PREDICTORS)
                                                          : sum_batches(&work, packed, evaluation, IN_NOTHING);
        return;
    }
    evaluation->loglik = sum_batches(&work, packed, evaluation, IN_PARAMETERS);
    close_window(&work);
    for (size_t s = 0; s < model->span_count; s++)
        for (size_t transition = 0; transition < TRANSITIONS; transition++) flush_points(&work, s, transition);
    HZ_SIMD_NAME(hz_sums_to_parameters)(model, &work.sums, evaluation);
}

const hz_batch_kernel HZ_SIMD_NAME(hz_illness_death_kernel) = {HZ_LANES, workspace_bytes, evaluate};
