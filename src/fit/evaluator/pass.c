/* One rank's share of a pass: from the model's parameters to an engine's, and from its results back. */
#include "fit/evaluator/state.h"

#include "fit/evaluator/survival.h"

#include <math.h>

hz_status hz_run_engine(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation) {
    const hz_layout *layout = evaluator->layout;
    const hz_subject_inputs *inputs = hz_inputs_of(evaluator, block->block);
    if (evaluator->engine_cell != block->block->cell) {
        const size_t *parameters = hz_cell_parameters(layout, block->block->cell);
        for (size_t i = 0; i < layout->local_count; i++) evaluator->local[i] = evaluator->parameters[parameters[i]];
        evaluator->type->set_parameters(evaluator->engine, evaluator->local);
        evaluator->engine_cell = block->block->cell;
    }
    if (layout->offset_count > 0) {
        hz_fill_wanted_offsets(layout, block->block, evaluator->parameters, evaluation->wanted, evaluator->offsets);
        for (size_t i = 0; inputs->offsets && i < block->block->subjects * layout->offset_count; i++)
            evaluator->offsets[i] += inputs->offsets[i];
        evaluation->offsets = evaluator->offsets;
    }
    evaluation->block = block->block;
    evaluation->weights = inputs->weights;
    HZ_TRY(evaluator->type->evaluate(evaluator->engine, block->packed, evaluation, &evaluator->context->error));
    return hz_condition_on_survival(evaluator, block, evaluation);
}

bool hz_evaluate_block(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation) {
    hz_totals *totals = &evaluator->totals;
    if (hz_run_engine(evaluator, block, evaluation) != HZ_OK) {
        hz_totals_count(totals, HZ_TOTAL_FAILURES, 1);
        return false;
    }
    hz_totals_count(totals, HZ_TOTAL_VALUE, evaluation->loglik);
    return isfinite(evaluation->loglik);
}

/* Where two local parameters are one parameter of the model, their cross term counts twice on its diagonal. */
static void add_local(hz_evaluator *evaluator, const hz_block *block) {
    size_t count = evaluator->layout->local_count;
    const size_t *parameters = hz_cell_parameters(evaluator->layout, block->cell);
    bool in_place = true; /* each local parameter so far is the model's of the same number */
    for (size_t i = 0; i < count; i++) {
        hz_sum_add(&evaluator->totals.gradient[parameters[i]], evaluator->gradient[i]);
        in_place = in_place && parameters[i] == i;
        if (in_place) hz_totals_add_row(&evaluator->totals, i, evaluator->hessian + i * count);
        for (size_t j = 0; !in_place && j <= i; j++) {
            double term = evaluator->hessian[i * count + j];
            hz_totals_add(&evaluator->totals, hz_larger(parameters[i], parameters[j]),
                          hz_smaller(parameters[i], parameters[j]),
                          i != j && parameters[i] == parameters[j] ? 2 * term : term);
        }
    }
}

static double block_weight(const hz_evaluator *evaluator, const hz_packed_block *block) {
    const double *weights = hz_inputs_of(evaluator, block->block)->weights;
    double total = weights ? 0 : block->weight;
    for (size_t i = 0; weights && i < block->block->subjects; i++) total += weights[i];
    return total;
}

void hz_sum_likelihood(hz_evaluator *evaluator, int64_t stride, bool derivatives) {
    bool wide = derivatives && evaluator->layout->wide_term_count > 0, good = true;
    for (size_t b = 0; b < evaluator->cohort->block_count; b++) {
        const hz_packed_block *block = &evaluator->blocks[b];
        if (block->block->number % stride != 0) continue;
        hz_totals_count(&evaluator->totals, HZ_TOTAL_WEIGHT, block_weight(evaluator, block));
        hz_totals_count(&evaluator->totals, HZ_TOTAL_SUBJECTS, (double)block->block->subjects);
        hz_evaluation evaluation = {.gradient = derivatives ? evaluator->gradient : NULL,
                                    .hessian = derivatives ? evaluator->hessian : NULL,
                                    .scores = wide ? evaluator->scores : NULL,
                                    .offset_hessians = wide ? evaluator->offset_hessians : NULL};
        good = good && (wide ? hz_evaluate_with_levels : hz_evaluate_block)(evaluator, block, &evaluation);
        if (good && derivatives) add_local(evaluator, block->block);
    }
    if (wide && evaluator->eliminates)
        hz_group_totals_merge_scores(&evaluator->totals.groups, evaluator->totals.gradient);
}
