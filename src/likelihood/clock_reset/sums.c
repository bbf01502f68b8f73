#include "likelihood/clock_reset/sums.h"

#include <string.h>

/* From the c_kj to their increments, in the rows and in the columns. */
static void sum_later_coefficients(const hz_reset_model *model, double *sums) {
    size_t count = model->variable_count;
    for (size_t k = 0; k < TRANSITIONS; k++) {
        hz_index_range range = model->transitions[k].coefficients;
        for (size_t j = range.end - 1; j > range.first; j--) {
            for (size_t i = 0; i < count; i++) sums[(j - 1) * count + i] += sums[j * count + i];
            for (size_t i = 0; i <= count; i++) sums[i * count + j - 1] += sums[i * count + j];
        }
    }
}

void hz_reset_sums_to_parameters(const hz_reset_model *model, double *sums, hz_evaluation *evaluation) {
    size_t count = model->variable_count, locals = model->layout->local_count;
    sum_later_coefficients(model, sums);
    memset(evaluation->gradient, 0, locals * sizeof(double));
    memset(evaluation->hessian, 0, locals * locals * sizeof(double));
    for (size_t a = 0; a < count; a++) {
        const hz_increment *row = &model->increments[a];
        if (row->local == HZ_NONE) continue;
        double slope = hz_increment_slope(row), score = slope * sums[count * count + a];
        double *hessian = evaluation->hessian + row->local * locals;
        evaluation->gradient[row->local] += score;
        if (row->width > 0) hessian[row->local] += score;
        for (size_t b = 0; b < count; b++) {
            const hz_increment *column = &model->increments[b];
            if (column->local == HZ_NONE || column->local > row->local) continue;
            hessian[column->local] += slope * hz_increment_slope(column) * (sums[a * count + b] + sums[b * count + a]);
        }
    }
    memset(sums, 0, hz_reset_sums_size(model) * sizeof *sums);
}
