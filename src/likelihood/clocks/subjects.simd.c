/* The loop over the subjects of a block, and the chain rule from their intercepts to the coefficients and offsets. */
#include "likelihood/clocks/spell.h"

static void begin_subject(hz_spell_workspace *work, size_t subject) {
    const hz_packed_spells *packed = work->packed;
    const double *weights = work->evaluation->weights ? work->evaluation->weights : packed->weights;
    size_t columns = work->layout->column_count;
    const double *last = hz_design_of(work, packed->spells[packed->first[subject + 1] - 1].end - 1);
    work->subject = subject;
    work->weight = weights ? weights[subject] : 1;
    work->design = hz_design_of(work, packed->spells[packed->first[subject]].first);
    if (work->any_changing) memset(work->changing, 0, columns * sizeof *work->changing);
    work->any_changing = last > work->design;
    for (const double *row = work->design; row < last; row += columns)
        for (size_t c = 0; c < columns; c++) work->changing[c] |= row[columns + c] != row[c];
}

/* Subjects are not taken in the order of memory. Each of these loads gives the address of the next, so each is asked
 * for one subject later. */
HZ_INLINE void prefetch_after(const hz_spell_workspace *work, size_t place) {
    const hz_packed_spells *packed = work->packed;
    if (place + 4 >= packed->subjects) return;
    const uint32_t *first = packed->first, *order = packed->order + place;
    __builtin_prefetch(&first[order[4]]);
    __builtin_prefetch(&packed->spells[first[order[3]]]);
    __builtin_prefetch(&packed->spells[first[order[3] + 1]]);
    if (first[order[2]] < first[order[2] + 1]) {
        __builtin_prefetch(&packed->observations[packed->spells[first[order[2]]].first]);
        __builtin_prefetch(&packed->observations[packed->spells[first[order[2] + 1] - 1].end]);
    }
    if (first[order[1]] < first[order[1] + 1])
        __builtin_prefetch(hz_design_of(work, packed->spells[first[order[1]]].first));
}

HZ_INLINE void clear_row(double *row, size_t stride) {
    for (size_t i = 0; i < stride; i += HZ_LANES) hz_store(row + i, (hz_lanes){0});
}

static double *intercept_row(const hz_spell_workspace *work, size_t transition) {
    return work->hessian + (work->layout->local_count + transition) * work->stride;
}

/* The second derivative in two transitions' intercepts. */
static double intercept_pair(const hz_spell_workspace *work, size_t j, size_t k) {
    return (j == k ? 2 : 1) * intercept_row(work, hz_larger(j, k))[work->layout->local_count + hz_smaller(j, k)];
}

/* Adds `factor` times the derivatives of a transition's intercept in the local parameters. */
HZ_INLINE void add_through_intercept(const hz_spell_workspace *work, size_t transition, double factor,
                                     double *restrict sum) {
    const hz_predictor *predictor = work->transitions[transition].predictor;
    for (size_t s = predictor->first_local, end = s + predictor->slot_count; s < end; s++)
        sum[s] += factor * work->slot_values[s];
}

static void write_offset_derivatives(const hz_spell_workspace *work, double *scores, double *hessians, size_t width) {
    size_t locals = work->layout->local_count, first = width - work->layout->offset_count;
    for (const size_t *j = work->used; j < work->used + work->used_count; j++) {
        size_t offset = work->transitions[*j].predictor->offset;
        if (offset == HZ_NONE) continue;
        scores[first + offset] = work->score[locals + *j];
        if (!hessians) continue;
        double *row = hessians + offset * width;
        memcpy(row, intercept_row(work, *j), first * sizeof *row);
        for (const size_t *k = work->used; k < work->used + work->used_count; k++) {
            size_t other = work->transitions[*k].predictor->offset;
            if (first > 0) add_through_intercept(work, *k, intercept_pair(work, *j, *k), row);
            if (other != HZ_NONE) row[first + other] = intercept_pair(work, *j, *k);
        }
    }
}

/* Whole rows go to the rows of the coefficients, on either side of the diagonal, and past the parameters' columns. */
static void add_to_coefficients(hz_spell_workspace *work, size_t transition) {
    const hz_predictor *predictor = work->transitions[transition].predictor;
    size_t locals = work->layout->local_count, stride = work->stride, first = predictor->first_local,
           end = first + predictor->slot_count;
    const double *row = intercept_row(work, transition), *values = work->slot_values, weight = work->weight;
    double *hessian = work->hessian;
    for (size_t i = 0; i < locals; i += HZ_LANES) {
        hz_lanes weighted = weight * hz_load(row + i);
        for (size_t s = first; s < end; s++)
            hz_store(hessian + s * stride + i, hz_load(hessian + s * stride + i) + values[s] * weighted);
    }
}

static void apply_chain_rule(hz_spell_workspace *work) {
    const hz_evaluation *evaluation = work->evaluation;
    size_t locals = work->layout->local_count, offsets = work->layout->offset_count, width = locals + offsets;
    size_t subject = work->subject;
    if (!work->in_parameters) {
        write_offset_derivatives(work, evaluation->predictor_scores + subject * offsets,
                                 evaluation->predictor_hessians + subject * offsets * offsets, offsets);
        return;
    }
    for (const size_t *k = work->used; k < work->used + work->used_count; k++)
        add_through_intercept(work, *k, work->score[locals + *k], work->score);
    for (size_t i = 0; i < locals; i++) evaluation->gradient[i] += work->weight * work->score[i];
    if (evaluation->scores) {
        double *scores = memcpy(evaluation->scores + subject * width, work->score, locals * sizeof *scores);
        write_offset_derivatives(
            work, scores, evaluation->offset_hessians ? evaluation->offset_hessians + subject * offsets * width : NULL,
            width);
    }
    for (const size_t *j = work->used; j < work->used + work->used_count; j++)
        for (const size_t *k = work->used; k < work->used + work->used_count; k++)
            if (*k <= *j)
                add_through_intercept(work, *k, intercept_row(work, *j)[locals + *k], intercept_row(work, *j));
    for (const size_t *k = work->used; k < work->used + work->used_count; k++) add_to_coefficients(work, *k);
}

static void end_subject(hz_spell_workspace *work) {
    if (work->differentiating) clear_row(work->score, work->stride);
    while (work->used_count > 0) {
        size_t transition = work->used[--work->used_count];
        work->transitions[transition].is_set = false;
        if (work->differentiating) clear_row(intercept_row(work, transition), work->stride);
    }
}

static double subject_loglik(hz_spell_workspace *work, size_t subject) {
    const hz_packed_spells *packed = work->packed;
    if (packed->first[subject] == packed->first[subject + 1]) return 0;
    begin_subject(work, subject);
    double loglik = 0;
    for (size_t s = packed->first[subject]; s < packed->first[subject + 1] && isfinite(loglik); s++)
        loglik += hz_spell_loglik(work, &packed->spells[s]);
    if (work->differentiating && isfinite(loglik)) apply_chain_rule(work);
    end_subject(work);
    work->evaluation->loglik += isfinite(loglik) ? work->weight * loglik : -INFINITY;
    return isfinite(loglik) ? loglik : -INFINITY;
}

static bool evaluate(void *workspace, const hz_packed_spells *packed, hz_evaluation *evaluation) {
    hz_spell_workspace *work = workspace;
    size_t locals = work->layout->local_count, stride = work->stride;
    work->packed = packed;
    work->evaluation = evaluation;
    work->differentiating = hz_wants_derivatives(evaluation);
    work->in_parameters = evaluation->gradient != NULL;
    work->out_of_memory = false;
    if (work->in_parameters) memset(work->hessian, 0, locals * stride * sizeof *work->hessian);
    for (size_t i = 0; i < packed->subjects && !work->out_of_memory; i++) {
        size_t subject = packed->order[i];
        if (evaluation->wanted && !evaluation->wanted[subject]) continue;
        prefetch_after(work, i);
        double loglik = subject_loglik(work, subject);
        if (evaluation->subject_logliks)
            evaluation->subject_logliks[subject] = loglik;
        else if (isinf(loglik) && !evaluation->counts)
            break;
    }
    for (size_t i = 0; work->in_parameters && i < locals; i++)
        for (size_t j = 0; j <= i; j++)
            evaluation->hessian[i * locals + j] = work->hessian[i * stride + j] + work->hessian[j * stride + i];
    return !work->out_of_memory;
}

const hz_spell_kernel HZ_SIMD_NAME(hz_spell_kernel) = {hz_spell_workspace_create, hz_spell_workspace_destroy, evaluate};
