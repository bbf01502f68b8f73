#include "likelihood/general/log_coefficients.h"

static void scale_columns(double *matrix, size_t rows, size_t width, const hz_baseline *baseline,
                          const double *coefficients) {
    for (size_t row = 0; matrix && row < rows; row++)
        for (size_t j = baseline->first_local; j < baseline->first_local + baseline->size; j++)
            matrix[row * width + j] *= coefficients[j];
}

static void scale_lower_triangle(double *hessian, size_t locals, size_t j, double factor) {
    for (size_t column = 0; column <= j; column++) hessian[j * locals + column] *= factor;
    for (size_t row = j; row < locals; row++) hessian[row * locals + j] *= factor;
}

void hz_derivatives_to_log_coefficients(const hz_layout *layout, const double *coefficients, size_t subjects,
                                        hz_evaluation *evaluation) {
    size_t locals = layout->local_count, offsets = layout->offset_count;
    for (size_t b = 0; evaluation->gradient && b < layout->model->baseline_count; b++) {
        const hz_baseline *baseline = &layout->baselines[b];
        if (baseline->family->link != HZ_LINK_LOG_COEFFICIENTS) continue;
        scale_columns(evaluation->gradient, 1, locals, baseline, coefficients);
        scale_columns(evaluation->scores, subjects, locals + offsets, baseline, coefficients);
        scale_columns(evaluation->offset_hessians, subjects * offsets, locals + offsets, baseline, coefficients);
        for (size_t j = baseline->first_local; j < baseline->first_local + baseline->size; j++) {
            scale_lower_triangle(evaluation->hessian, locals, j, coefficients[j]);
            evaluation->hessian[j * locals + j] += evaluation->gradient[j];
        }
    }
}
