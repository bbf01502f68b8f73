#include "likelihood/engine.h"

#include <string.h>

static void zero(double *values, size_t count) {
    if (values) memset(values, 0, count * sizeof *values);
}

void hz_evaluation_reset(const hz_layout *layout, size_t subjects, hz_evaluation *evaluation) {
    size_t locals = layout->local_count, offsets = layout->offset_count;
    evaluation->loglik = 0;
    zero(evaluation->gradient, locals);
    zero(evaluation->hessian, locals * locals);
    zero(evaluation->subject_logliks, subjects);
    zero(evaluation->scores, subjects * (locals + offsets));
    zero(evaluation->offset_hessians, subjects * offsets * (locals + offsets));
    zero(evaluation->predictor_scores, subjects * offsets);
    zero(evaluation->predictor_hessians, subjects * offsets * offsets);
}
