#include "fit/evaluator/levels/level_pass.h"

#include "fit/evaluator/state.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

const hz_largest_factor *hz_evaluator_largest_factor(const hz_evaluator *evaluator) {
    return &evaluator->largest;
}

const hz_arrow_shape *hz_evaluator_shape(const hz_evaluator *evaluator) {
    return evaluator->eliminates ? &evaluator->largest.shape : NULL;
}

static hz_sum *sums_of(const hz_evaluator *evaluator, size_t level) {
    return evaluator->level_sums + evaluator->level_rows[level] * hz_level_term_count(&evaluator->largest.shape);
}

/* Only the lower triangle of the information is summed. */
static void add_subject(hz_evaluator *evaluator, const hz_block *block, size_t subject, double loglik) {
    const hz_largest_factor *factor = &evaluator->largest;
    size_t offsets = evaluator->layout->offset_count, width = factor->shape.width;
    size_t level = block->levels[factor->index][subject];
    const uint8_t *slots = factor->slots + level * factor->term_count;
    hz_sum *sums = sums_of(evaluator, level);
    double weight = hz_pass_weight(evaluator, block, subject);
    hz_sum_add(sums, weight * loglik);
    for (size_t t = 0; t < factor->term_count; t++) {
        if (slots[t] == HZ_NO_SLOT) continue;
        const double *hessian = evaluator->offset_hessians + (subject * offsets + factor->offsets[t]) * offsets;
        hz_sum_add(&sums[1 + slots[t]], weight * evaluator->scores[subject * offsets + factor->offsets[t]]);
        for (size_t u = 0; u < factor->term_count; u++)
            if (slots[u] <= slots[t])
                hz_sum_add(&sums[1 + width + slots[t] * width + slots[u]], -weight * hessian[factor->offsets[u]]);
    }
}

static void add_block(hz_evaluator *evaluator, const hz_packed_block *packed) {
    enum { AHEAD = 4 };
    const hz_block *block = packed->block;
    const uint32_t *levels = block->levels[evaluator->largest.index];
    bool wanted[HZ_BLOCK_ROWS];
    uint16_t subjects[HZ_BLOCK_ROWS];
    size_t count = 0, bytes = hz_level_term_count(&evaluator->largest.shape) * sizeof(hz_sum);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        subjects[count] = (uint16_t)subject;
        count += wanted[subject] = evaluator->active_levels[levels[subject]];
    }
    if (count == 0) return;
    double logliks[HZ_BLOCK_ROWS];
    hz_evaluation evaluation = {.wanted = wanted,
                                .subject_logliks = logliks,
                                .predictor_scores = evaluator->scores,
                                .predictor_hessians = evaluator->offset_hessians};
    hz_totals_count(&evaluator->totals, HZ_TOTAL_SUBJECTS, (double)count);
    (void)hz_evaluate_block(evaluator, packed, &evaluation);
    for (size_t i = 0; i < count; i++) {
        if (i + AHEAD < count) hz_prefetch(sums_of(evaluator, levels[subjects[i + AHEAD]]), bytes);
        add_subject(evaluator, block, subjects[i], logliks[subjects[i]]);
    }
}

void hz_sum_levels(hz_evaluator *evaluator) {
    size_t levels = evaluator->largest.level_count;
    uint32_t active = 0;
    hz_broadcast(evaluator->context, evaluator->active_levels, levels * sizeof(bool));
    for (size_t level = 0; level < levels; level++)
        if (evaluator->active_levels[level]) evaluator->level_rows[level] = active++;
    size_t count = active * hz_level_term_count(&evaluator->largest.shape);
    memset(evaluator->level_sums, 0, count * sizeof(hz_sum));
    for (size_t b = 0; b < evaluator->cohort->block_count; b++) add_block(evaluator, &evaluator->blocks[b]);
    hz_reduce_sums(evaluator->context, evaluator->level_sums, count);
}

hz_status hz_evaluate_levels(hz_evaluator *evaluator, const double *parameters, const bool *active, double *terms,
                             bool *complete) {
    const hz_largest_factor *factor = &evaluator->largest;
    size_t width = factor->shape.width, count = hz_level_term_count(&factor->shape);
    memcpy(evaluator->active_levels, active, factor->level_count * sizeof *active);
    HZ_TRY(hz_request_level_pass(evaluator, parameters));
    *complete = isfinite(hz_totals_scalar(&evaluator->totals, HZ_TOTAL_VALUE));
    for (size_t level = 0; level < factor->level_count; level++) {
        if (!active[level]) continue;
        double *own = terms + level * count, *information = own + 1 + width;
        for (size_t i = 0; i < count; i++) {
            own[i] = hz_sum_value(sums_of(evaluator, level) + i);
            if (*complete && !isfinite(own[i])) own[0] = NAN;
        }
        for (size_t i = 0; i < width; i++)
            for (size_t j = 0; j < i; j++) information[j * width + i] = information[i * width + j];
    }
    return HZ_OK;
}
