#include "fit/evaluator/level_pass.h"

#include "fit/evaluator/state.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

const hz_arrow_shape *hz_evaluator_shape(const hz_evaluator *evaluator) {
    return evaluator->eliminated == HZ_NONE ? NULL : &evaluator->shape;
}

/* Only the lower triangle of the information is summed. */
static void add_subject(hz_evaluator *evaluator, const hz_block *block, size_t subject, double loglik) {
    const hz_arrow_shape *shape = &evaluator->shape;
    size_t offsets = evaluator->layout->offset_count, width = shape->width,
           level = block->levels[evaluator->eliminated][subject];
    size_t first = shape->corner + level * width;
    hz_sum *sums = evaluator->level_sums + level * hz_level_term_count(shape);
    double weight = hz_pass_weight(evaluator, block, subject);
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(evaluator->layout, block, subject, uses);
    hz_sum_add(sums, weight * loglik);
    for (const hz_level_use *use = uses; use < uses + count; use++) {
        if (use->factor != evaluator->eliminated) continue;
        size_t row = shape->places[use->parameter] - first;
        const double *hessian = evaluator->offset_hessians + (subject * offsets + use->offset) * offsets;
        hz_sum_add(&sums[1 + row], weight * evaluator->scores[subject * offsets + use->offset]);
        for (const hz_level_use *other = uses; other < uses + count; other++) {
            size_t column = shape->places[other->parameter] - first;
            if (other->factor == use->factor && column <= row && hessian[other->offset] != 0)
                hz_sum_add(&sums[1 + width + row * width + column], -weight * hessian[other->offset]);
        }
    }
}

static bool has_active_level(const hz_evaluator *evaluator, const hz_block *block) {
    for (size_t subject = 0; subject < block->subjects; subject++)
        if (evaluator->active_levels[block->levels[evaluator->eliminated][subject]]) return true;
    return false;
}

void hz_sum_levels(hz_evaluator *evaluator) {
    size_t levels = evaluator->shape.length / evaluator->shape.width,
           count = levels * hz_level_term_count(&evaluator->shape);
    hz_broadcast(evaluator->context, evaluator->active_levels, levels * sizeof(bool));
    memset(evaluator->level_sums, 0, count * sizeof(hz_sum));
    for (size_t b = 0; b < evaluator->cohort->block_count; b++) {
        const hz_block *block = evaluator->blocks[b].block;
        if (!has_active_level(evaluator, block)) continue;
        double logliks[HZ_BLOCK_ROWS];
        hz_evaluation evaluation = {.subject_logliks = logliks,
                                    .predictor_scores = evaluator->scores,
                                    .predictor_hessians = evaluator->offset_hessians};
        hz_totals_count(&evaluator->totals, HZ_TOTAL_SUBJECTS, (double)block->subjects);
        if (!hz_evaluate_block(evaluator, &evaluator->blocks[b], &evaluation)) continue;
        for (size_t subject = 0; subject < block->subjects; subject++)
            if (evaluator->active_levels[block->levels[evaluator->eliminated][subject]])
                add_subject(evaluator, block, subject, logliks[subject]);
    }
    hz_reduce_sums(evaluator->context, evaluator->level_sums, count);
}

hz_status hz_evaluate_levels(hz_evaluator *evaluator, const double *parameters, const bool *active, double *terms,
                             bool *finite) {
    size_t width = evaluator->shape.width, levels = evaluator->shape.length / width,
           count = hz_level_term_count(&evaluator->shape);
    memcpy(evaluator->active_levels, active, levels * sizeof *active);
    HZ_TRY(hz_request_level_pass(evaluator, parameters));
    *finite = isfinite(hz_totals_scalar(&evaluator->totals, HZ_TOTAL_VALUE));
    for (size_t level = 0; *finite && level < levels; level++) {
        if (!active[level]) continue;
        double *own = terms + level * count, *information = own + 1 + width;
        for (size_t i = 0; i < count; i++) {
            own[i] = hz_sum_value(&evaluator->level_sums[level * count + i]);
            *finite = *finite && isfinite(own[i]);
        }
        for (size_t i = 0; i < width; i++)
            for (size_t j = 0; j < i; j++) information[j * width + i] = information[i * width + j];
    }
    return HZ_OK;
}
