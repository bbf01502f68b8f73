#include "likelihood/illness_death/sums.h"

#include <string.h>

/* square[i][j] += factor * the integral of left_i(x) right_j(x) under the measure with these moments. */
static inline void add_products(const double *left, size_t left_terms, const double right[QUARTIC][QUARTIC],
                                const double *moments, double factor, double *square, size_t stride) {
    double against[QUARTIC][QUARTIC] = {{0}};
    for (size_t m = 0; m < left_terms; m++)
        for (size_t n = 0; n < QUARTIC; n++)
            for (size_t j = 0; j < QUARTIC; j++) against[m][j] += moments[m + n] * right[j][n];
    for (size_t i = 0; i < QUARTIC; i++)
        for (size_t j = 0; j < QUARTIC; j++) {
            double product = 0;
            for (size_t m = 0; m < left_terms; m++) product += left[i * left_terms + m] * against[m][j];
            square[i * stride + j] += factor * product;
        }
}

static void add_span(const hz_span *span, const double *moments, double *square, size_t stride) {
    const double *pair = moments;
    for (size_t k = 0; k < MOVES; k++) {
        for (size_t l = 0; l <= k; l++, pair += PAIR_MOMENTS)
            add_products((const double *)span->basis[k], QUARTIC, span->basis[l], pair, k == l ? 0.5 : 1,
                         square + span->first[k] * stride + span->first[l], stride);
        add_products((const double *)span->slopes[ONSET], CUBIC, span->basis[k],
                     moments + FIRST_MIXED + k * MIXED_MOMENTS, 1,
                     square + span->first[ONSET] * stride + span->first[k], stride);
    }
}

/* An increment raises all later heights of its move, so its derivative is the sum of theirs. Works on rows of `width`
 * numbers, and leaves increment j's in the place of height j + 1. */
static void sum_later_heights(const hz_plan *plan, double *rows, size_t width) {
    for (size_t move = 0; move < MOVES; move++)
        for (size_t j = plan->first_height[move + 1] - 1; j-- > plan->first_height[move];)
            for (size_t i = 0; i < width; i++) rows[j * width + i] += rows[(j + 1) * width + i];
}

/* The local parameter whose derivative ends up in a variable's place, and the factor of the chain rule. */
static size_t local_of(const hz_plan *plan, size_t variable, double *slope) {
    *slope = 1;
    if (variable >= plan->first_height[MOVES]) return plan->regressors[variable - plan->first_height[MOVES]].local;
    if (variable == 0) return HZ_NONE;
    *slope = hz_increment_slope(&plan->increments[variable - 1]);
    return plan->increments[variable - 1].local;
}

void hz_translate_sums(const hz_plan *plan, double *sums, hz_evaluation *evaluation) {
    hz_sum_places places = hz_place_sums(plan);
    size_t size = places.variables, locals = plan->layout->local_count;
    double *gradient = sums + places.gradient, *square = sums + places.square;
    for (size_t s = 0; s < plan->span_count; s++)
        add_span(&plan->spans[s], sums + places.moments + s * SPAN_MOMENTS, square, size);
    sum_later_heights(plan, gradient, 1);
    sum_later_heights(plan, square, size);
    for (size_t a = 0; a < size; a++) sum_later_heights(plan, square + a * size, 1);

    memset(evaluation->gradient, 0, locals * sizeof(double));
    memset(evaluation->hessian, 0, locals * locals * sizeof(double));
    for (size_t a = 0; a < size; a++) {
        double a_slope, b_slope;
        size_t row = local_of(plan, a, &a_slope);
        if (row == HZ_NONE) continue;
        evaluation->gradient[row] += a_slope * gradient[a];
        if (a < plan->first_height[MOVES] && plan->increments[a - 1].width > 0)
            evaluation->hessian[row * locals + row] += a_slope * gradient[a];
        for (size_t b = 0; b < size; b++) {
            size_t column = local_of(plan, b, &b_slope);
            if (column <= row)
                evaluation->hessian[row * locals + column] +=
                    a_slope * b_slope * (square[a * size + b] + square[b * size + a]);
        }
    }
}
