/* The loop over the batches of a block, and the chain rule from the linear predictors to the regression coefficients
 * and offsets. */
#include "likelihood/clock_reset/derivatives.h"
#include "likelihood/clock_reset/paths.h"

typedef struct batch {
    const double *values;
    const uint16_t *places;
    size_t subjects;
} batch;

static void destroy(void *workspace) {
    hz_reset_workspace *work = workspace;
    if (!work) return;
    free(work->derivatives.gradient);
    free(work->spans);
    free(work->groups);
    free(work->row);
    free(work);
}

static void *create(const hz_reset_model *model, double *sums) {
    hz_reset_workspace *work = hz_aligned(1, sizeof *work);
    if (!work) return NULL;
    size_t variables = model->variable_count;
    work->model = model;
    work->sums = sums;
    work->derivatives.gradient = hz_aligned((1 + TRANSITIONS) * variables, sizeof(hz_lanes));
    work->spans = hz_aligned(model->transitions[ILL_DEATH].coefficients.end, sizeof *work->spans);
    work->row = hz_aligned(model->layout->local_count + TRANSITIONS, sizeof *work->row);
    if (!work->derivatives.gradient || !work->spans || !work->row) {
        destroy(work);
        return NULL;
    }
    for (size_t l = 0; l < TRANSITIONS; l++)
        work->derivatives.with_predictor[l] = work->derivatives.gradient + (1 + l) * variables;
    return work;
}

HZ_INLINE hz_lanes vector_of(const batch *lanes, size_t index) {
    return hz_load(lanes->values + index * HZ_LANES);
}

HZ_INLINE hz_lanes covariate_of(const batch *lanes, const hz_slot *slot) {
    return slot->column == HZ_NONE ? hz_splat(1) : vector_of(lanes, COLUMN_VECTORS + slot->column);
}

static hz_lanes read_by_subject(const batch *lanes, const double *table, size_t stride) {
    double values[HZ_LANES] = {0};
    for (size_t lane = 0; lane < lanes->subjects; lane++) values[lane] = table[lanes->places[lane] * stride];
    return hz_load(values);
}

static void write_by_subject(const batch *lanes, const hz_lanes *row, size_t count, double *table, size_t stride) {
    for (size_t lane = 0; lane < lanes->subjects; lane++)
        for (size_t i = 0; i < count; i++) table[lanes->places[lane] * stride + i] = row[i][lane];
}

static void load_batch(hz_reset_workspace *work, const batch *lanes, const hz_evaluation *evaluation) {
    const hz_reset_model *model = work->model;
    for (size_t t = 0; t < TIMES; t++) work->times[t] = vector_of(lanes, t);
    work->onset = vector_of(lanes, ONSET_VECTOR);
    work->dead = vector_of(lanes, DEAD_VECTOR) != 0;
    work->weight =
        evaluation->weights ? read_by_subject(lanes, evaluation->weights, 1) : vector_of(lanes, WEIGHT_VECTOR);
    for (size_t k = 0; k < TRANSITIONS; k++) {
        const hz_predictor *predictor = model->transitions[k].predictor;
        const hz_increment *coefficients = model->increments + model->transitions[k].regressors.first;
        hz_lanes sum = {0};
        if (predictor->offset != HZ_NONE)
            sum = read_by_subject(lanes, evaluation->offsets + predictor->offset, model->layout->offset_count);
        for (size_t s = 0; s < predictor->slot_count; s++)
            sum += coefficients[s].value * covariate_of(lanes, &predictor->slots[s]);
        work->predictors[k] = sum;
        work->ratios[k] = hz_exp(sum);
    }
}

static void clear_derivatives(hz_batch_derivatives *derivatives) {
    for (size_t k = 0; k < TRANSITIONS; k++) {
        for (size_t j = derivatives->touched[k].first; j < derivatives->touched[k].end; j++) {
            derivatives->gradient[j] = hz_splat(0);
            for (size_t l = 0; l < TRANSITIONS; l++) derivatives->with_predictor[l][j] = hz_splat(0);
        }
        derivatives->touched[k] = (hz_index_range){SIZE_MAX / 2, 0};
        derivatives->score[k] = hz_splat(0);
        hz_fill_lanes(derivatives->hessian[k], TRANSITIONS, hz_splat(0));
    }
}

/* Completes the batch's derivatives in the variables, and adds the rest of them to the block's sums. */
static void add_regressors(hz_reset_workspace *work, const batch *lanes) {
    const hz_reset_transition *transitions = work->model->transitions;
    hz_batch_derivatives *derivatives = &work->derivatives;
    double *gradient = hz_sums_row(work, work->model->variable_count);
    for (size_t k = 0; k < TRANSITIONS; k++) {
        const hz_index_range own = transitions[k].regressors;
        const hz_slot *slots = transitions[k].predictor->slots;
        for (size_t r = own.first; r < own.end; r++) {
            hz_lanes covariate = covariate_of(lanes, &slots[r - own.first]);
            derivatives->gradient[r] = covariate * derivatives->score[k];
            for (size_t l = 0; l < TRANSITIONS; l++)
                derivatives->with_predictor[l][r] = covariate * derivatives->hessian[l][k];
        }
        hz_add_row_products(gradient, work->weight, derivatives->gradient, derivatives->touched[k]);
        hz_add_row_products(gradient, work->weight, derivatives->gradient, own);
        for (size_t r = own.first; r < own.end; r++) {
            hz_lanes factor = work->weight * covariate_of(lanes, &slots[r - own.first]);
            for (size_t l = 0; l < TRANSITIONS; l++)
                hz_add_row_products(hz_sums_row(work, r), factor, derivatives->with_predictor[k],
                                    derivatives->touched[l]);
            for (size_t l = 0; l <= k; l++)
                hz_add_row_products(hz_sums_row(work, r), (l == k ? 0.5 : 1) * factor, derivatives->with_predictor[k],
                                    transitions[l].regressors);
        }
    }
}

/* Writes each subject's row of a table: derivatives in the parameters, from those in `variables` unless that is NULL,
 * and then in the offsets. */
static void write_row(const hz_reset_workspace *work, const batch *lanes, const hz_lanes *variables,
                      const hz_lanes predictors[TRANSITIONS], double *table, size_t stride) {
    const hz_reset_model *model = work->model;
    size_t locals = variables ? model->layout->local_count : 0;
    hz_fill_lanes(work->row, locals, hz_splat(0));
    for (size_t k = 0; k < TRANSITIONS; k++) {
        const hz_reset_transition *transition = &model->transitions[k];
        if (transition->predictor->offset != HZ_NONE) work->row[locals + transition->predictor->offset] = predictors[k];
        if (!variables) continue;
        hz_lanes later = {0};
        for (size_t j = transition->coefficients.end; j-- > transition->coefficients.first;) {
            const hz_increment *increment = &model->increments[j];
            later += variables[j];
            if (increment->local != HZ_NONE) work->row[increment->local] += hz_increment_slope(increment) * later;
        }
        for (size_t r = transition->regressors.first; r < transition->regressors.end; r++)
            work->row[model->increments[r].local] += variables[r];
    }
    write_by_subject(lanes, work->row, locals + model->layout->offset_count, table, stride);
}

static void write_subject_derivatives(const hz_reset_workspace *work, const batch *lanes, double *scores,
                                      double *hessians) {
    const hz_batch_derivatives *derivatives = &work->derivatives;
    const hz_layout *layout = work->model->layout;
    size_t offsets = layout->offset_count, width = offsets + (work->in_parameters ? layout->local_count : 0);
    write_row(work, lanes, work->in_parameters ? derivatives->gradient : NULL, derivatives->score, scores, width);
    for (size_t l = 0; hessians && l < TRANSITIONS; l++) {
        size_t offset = work->model->transitions[l].predictor->offset;
        if (offset != HZ_NONE)
            write_row(work, lanes, work->in_parameters ? derivatives->with_predictor[l] : NULL, derivatives->hessian[l],
                      hessians + offset * width, offsets * width);
    }
}

/* The log-likelihoods of a batch whose paths are summed, with all derivatives that are wanted. */
static hz_lanes finish_batch(hz_reset_workspace *work, const batch *lanes, const hz_evaluation *evaluation) {
    bool differentiating = hz_wants_derivatives(evaluation);
    if (differentiating) {
        clear_derivatives(&work->derivatives);
        hz_differentiate_paths(work);
    }
    hz_lanes loglik = work->shift + hz_add_entry_term(work, differentiating) + hz_ln(work->total);
    if (work->in_parameters) add_regressors(work, lanes);
    if (evaluation->scores) write_subject_derivatives(work, lanes, evaluation->scores, evaluation->offset_hessians);
    if (evaluation->predictor_scores)
        write_subject_derivatives(work, lanes, evaluation->predictor_scores, evaluation->predictor_hessians);
    return hz_select(hz_abs(loglik) < INFINITY, loglik, hz_splat(-INFINITY));
}

static bool evaluate(void *workspace, const hz_reset_block *block, hz_evaluation *evaluation) {
    hz_reset_workspace *work = workspace;
    const size_t vectors = COLUMN_VECTORS + work->model->layout->column_count;
    work->in_parameters = evaluation->gradient != NULL;
    work->out_of_memory = false;
    evaluation->loglik = 0;
    for (size_t first = 0; first < block->subjects; first += HZ_LANES) {
        batch lanes = {block->values + first * vectors, block->places + first,
                       hz_smaller(block->subjects - first, HZ_LANES)};
        if (!hz_wants_any(evaluation, lanes.places, lanes.subjects)) continue;
        load_batch(work, &lanes, evaluation);
        if (!hz_sum_paths(work)) return false;
        hz_lanes loglik = finish_batch(work, &lanes, evaluation);
        evaluation->loglik += hz_lane_sum(work->weight * loglik);
        if (evaluation->subject_logliks) write_by_subject(&lanes, &loglik, 1, evaluation->subject_logliks, 1);
        if (isfinite(evaluation->loglik)) continue;
        evaluation->loglik = -INFINITY;
        if (!evaluation->subject_logliks) break;
    }
    return true;
}

const hz_reset_kernel HZ_SIMD_NAME(hz_reset_kernel) = {HZ_LANES, create, destroy, evaluate};
