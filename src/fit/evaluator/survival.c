#include "fit/evaluator/survival.h"

#include "cohort/survival_block.h"

#include <math.h>

hz_status hz_pack_survival(hz_evaluator *evaluator, hz_packed_block *block) {
    if (!block->block->alive_at) return HZ_OK;
    hz_error *error = &evaluator->context->error;
    hz_block survival;
    hz_status status = hz_survival_block(evaluator->layout->model, block->block, &survival)
                           ? evaluator->type->pack(evaluator->engine, &survival, &block->survival, error)
                           : HZ_NO_MEMORY(error);
    hz_derived_block_clear(&survival);
    return status;
}

/* One of an evaluation's arrays, and where the survival records put theirs. */
typedef struct output {
    double *values, **subtracted;
    size_t count;
} output;

hz_status hz_condition_on_survival(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation) {
    if (!block->survival || (!isfinite(evaluation->loglik) && !evaluation->subject_logliks)) return HZ_OK;
    size_t subjects = block->block->subjects, locals = evaluator->layout->local_count;
    size_t offsets = evaluator->layout->offset_count, total = 0;
    hz_evaluation survival = *evaluation;
    const output outputs[] = {
        {evaluation->gradient, &survival.gradient, locals},
        {evaluation->hessian, &survival.hessian, locals * locals},
        {evaluation->subject_logliks, &survival.subject_logliks, subjects},
        {evaluation->scores, &survival.scores, subjects * (locals + offsets)},
        {evaluation->offset_hessians, &survival.offset_hessians, subjects * offsets * (locals + offsets)},
        {evaluation->predictor_scores, &survival.predictor_scores, subjects * offsets},
        {evaluation->predictor_hessians, &survival.predictor_hessians, subjects * offsets * offsets}};
    const output *end = outputs + HZ_COUNT(outputs);
    for (const output *one = outputs; one < end; one++) total += one->values ? one->count : 0;
    if (!hz_reserve(&evaluator->survival_outputs, &evaluator->survival_capacity, total + 1, sizeof(double)))
        return HZ_NO_MEMORY(&evaluator->context->error);
    double *room = evaluator->survival_outputs;
    for (const output *one = outputs; one < end; one++) {
        if (!one->values) continue;
        *one->subtracted = room;
        room += one->count;
    }
    HZ_TRY(evaluator->type->evaluate(evaluator->engine, block->survival, &survival, &evaluator->context->error));
    evaluation->loglik = isfinite(survival.loglik) ? evaluation->loglik - survival.loglik : -INFINITY;
    for (const output *one = outputs; one < end; one++)
        for (size_t i = 0; one->values && i < one->count; i++) one->values[i] -= (*one->subtracted)[i];
    return HZ_OK;
}
