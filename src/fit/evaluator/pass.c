/* One rank's share of a pass: from the model's parameters to an engine's, and from its results back. */
#include "fit/evaluator/state.h"

#include <math.h>
#include <string.h>

size_t hz_levels_of(const hz_layout *layout, const hz_block *block, size_t subject,
                    hz_level_use uses[HZ_MOST_LEVEL_USES]) {
    size_t count = 0;
    for (size_t t = 0; t < layout->wide_term_count; t++) {
        const hz_wide_term *term = &layout->wide_terms[t];
        size_t parameter = term->parameters[block->levels[term->factor][subject]];
        if (parameter != HZ_NONE)
            uses[count++] = (hz_level_use){parameter, layout->predictors[term->transition].offset};
    }
    return count;
}

static const size_t *parameters_of(const hz_layout *layout, const hz_block *block) {
    return layout->cell_parameters + block->cell * layout->local_count;
}

static void fill_offsets(hz_evaluator *evaluator, const hz_block *block) {
    size_t width = evaluator->layout->offset_count;
    memset(evaluator->offsets, 0, block->subjects * width * sizeof(double));
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_level_use uses[HZ_MOST_LEVEL_USES];
        for (size_t u = 0, count = hz_levels_of(evaluator->layout, block, subject, uses); u < count; u++)
            evaluator->offsets[subject * width + uses[u].offset] += evaluator->parameters[uses[u].parameter];
    }
}

bool hz_evaluate_block(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation) {
    const hz_layout *layout = evaluator->layout;
    if (evaluator->engine_cell != block->block->cell) {
        const size_t *parameters = parameters_of(layout, block->block);
        for (size_t i = 0; i < layout->local_count; i++) evaluator->local[i] = evaluator->parameters[parameters[i]];
        evaluator->type->set_parameters(evaluator->engine, evaluator->local);
        evaluator->engine_cell = block->block->cell;
    }
    if (layout->offset_count > 0) {
        fill_offsets(evaluator, block->block);
        evaluation->offsets = evaluator->offsets;
    }
    hz_totals *totals = &evaluator->totals;
    if (evaluator->type->evaluate(evaluator->engine, block->packed, evaluation, &evaluator->context->error) != HZ_OK) {
        hz_totals_count(totals, HZ_TOTAL_FAILURES, 1);
        return false;
    }
    hz_totals_count(totals, HZ_TOTAL_VALUE, evaluation->loglik);
    return isfinite(evaluation->loglik);
}

/* Where two local parameters are one parameter of the model, their cross term counts twice on its diagonal. */
static void add_local(hz_evaluator *evaluator, const hz_block *block) {
    size_t count = evaluator->layout->local_count;
    const size_t *parameters = parameters_of(evaluator->layout, block);
    for (size_t i = 0; i < count; i++) {
        hz_sum_add(&evaluator->totals.gradient[parameters[i]], evaluator->gradient[i]);
        for (size_t j = 0; j <= i; j++) {
            double term = evaluator->hessian[i * count + j];
            hz_totals_add(&evaluator->totals, hz_larger(parameters[i], parameters[j]),
                          hz_smaller(parameters[i], parameters[j]),
                          i != j && parameters[i] == parameters[j] ? 2 * term : term);
        }
    }
}

static void add_levels(hz_evaluator *evaluator, const hz_block *block, size_t subject) {
    const hz_layout *layout = evaluator->layout;
    const size_t locals = layout->local_count, width = locals + layout->offset_count;
    const size_t *parameters = parameters_of(layout, block);
    hz_totals *totals = &evaluator->totals;
    double weight = block->weights ? block->weights[subject] : 1;
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(layout, block, subject, uses);
    for (const hz_level_use *use = uses; use < uses + count; use++) {
        const double *row = evaluator->offset_hessians + (subject * layout->offset_count + use->offset) * width;
        hz_sum *border = totals->border + (use->parameter - totals->dense) * totals->dense;
        hz_sum_add(&totals->gradient[use->parameter],
                   weight * evaluator->scores[subject * width + locals + use->offset]);
        for (size_t i = 0; i < locals; i++)
            if (row[i] != 0) hz_sum_add(&border[parameters[i]], weight * row[i]);
        for (const hz_level_use *other = uses; other < uses + count; other++)
            if (other->parameter <= use->parameter)
                hz_totals_add(totals, use->parameter, other->parameter, weight * row[locals + other->offset]);
    }
}

void hz_sum_likelihood(hz_evaluator *evaluator, int64_t stride, bool derivatives) {
    bool wide = derivatives && evaluator->layout->offset_count > 0, good = true;
    for (size_t b = 0; b < evaluator->cohort->block_count; b++) {
        const hz_packed_block *block = &evaluator->blocks[b];
        if (block->block->number % stride != 0) continue;
        hz_totals_count(&evaluator->totals, HZ_TOTAL_WEIGHT, block->weight);
        hz_totals_count(&evaluator->totals, HZ_TOTAL_SUBJECTS, (double)block->block->subjects);
        hz_evaluation evaluation = {.gradient = derivatives ? evaluator->gradient : NULL,
                                    .hessian = derivatives ? evaluator->hessian : NULL,
                                    .scores = wide ? evaluator->scores : NULL,
                                    .offset_hessians = wide ? evaluator->offset_hessians : NULL};
        good = good && hz_evaluate_block(evaluator, block, &evaluation);
        if (good && derivatives) add_local(evaluator, block->block);
        for (size_t subject = 0; good && wide && subject < block->block->subjects; subject++)
            add_levels(evaluator, block->block, subject);
    }
}
