#include "fit/evaluator/state.h"

#include <math.h>
#include <string.h>

void hz_set_subject_inputs(hz_evaluator *evaluator, size_t block, hz_subject_inputs inputs) {
    evaluator->inputs[block] = inputs;
}

/* Copies `width` values from each of `rows` rows that lie `stride` apart, times `sign`. */
static void copy_rows(const double *from, size_t stride, size_t rows, size_t width, double sign, double *into) {
    for (size_t row = 0; into && row < rows; row++)
        for (size_t i = 0; i < width; i++) into[row * width + i] = sign * from[row * stride + i];
}

/* Likewise, from rows of an engine's derivatives to those in the dense parameters. */
static void map_rows(const hz_layout *layout, size_t cell, const double *from, size_t rows, double sign, double *into) {
    if (!into) return;
    const size_t stride = layout->local_count + layout->offset_count, *parameters = hz_cell_parameters(layout, cell);
    memset(into, 0, rows * layout->dense_count * sizeof *into);
    for (size_t row = 0; row < rows; row++)
        for (size_t i = 0; i < layout->local_count; i++)
            into[row * layout->dense_count + parameters[i]] += sign * from[row * stride + i];
}

hz_status hz_evaluate_subjects(hz_evaluator *evaluator, const double *parameters, size_t block,
                               hz_subject_derivatives *derivatives) {
    const hz_layout *layout = evaluator->layout;
    const hz_packed_block *packed = &evaluator->blocks[evaluator->places[block]];
    size_t subjects = packed->block->subjects, offsets = layout->offset_count, skipped = 0;
    if (memcmp(evaluator->parameters, parameters, layout->parameter_count * sizeof *parameters) != 0) {
        memcpy(evaluator->parameters, parameters, layout->parameter_count * sizeof *parameters);
        evaluator->engine_cell = HZ_NONE;
    }
    hz_evaluation evaluation = {.subject_logliks = derivatives->logliks};
    if (derivatives->scores || derivatives->cross) {
        skipped = layout->local_count;
        evaluation.gradient = evaluator->gradient;
        evaluation.hessian = evaluator->hessian;
        evaluation.scores = evaluator->scores;
        evaluation.offset_hessians = evaluator->offset_hessians;
    } else if (derivatives->residuals || derivatives->information) {
        evaluation.predictor_scores = evaluator->scores;
        evaluation.predictor_hessians = evaluator->offset_hessians;
    }
    HZ_TRY(hz_run_engine(evaluator, packed, &evaluation));
    derivatives->loglik = evaluation.loglik;
    if (!isfinite(evaluation.loglik)) return HZ_OK;
    size_t stride = skipped + offsets;
    copy_rows(evaluator->scores + skipped, stride, subjects, offsets, 1, derivatives->residuals);
    copy_rows(evaluator->offset_hessians + skipped, stride, subjects * offsets, offsets, -1, derivatives->information);
    map_rows(layout, packed->block->cell, evaluator->scores, subjects, 1, derivatives->scores);
    map_rows(layout, packed->block->cell, evaluator->offset_hessians, subjects * offsets, -1, derivatives->cross);
    return HZ_OK;
}
