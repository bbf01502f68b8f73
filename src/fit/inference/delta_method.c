#include "fit/inference/delta_method.h"

#include "linalg/dense.h"
#include "model/reported.h"

#include <math.h>
#include <string.h>

static void classify(const hz_layout *layout, hz_delta_method *delta) {
    for (size_t i = 0; i < delta->size; i++) {
        delta->units[i] = hz_reported_unit(layout, i);
        delta->curved_rows[i] = isnan(delta->units[i]) ? delta->curved_count++ : HZ_NONE;
    }
}

static hz_status fill_jacobian(const hz_layout *layout, const double *working, const hz_delta_method *delta,
                               double *jacobian, hz_error *error) {
    for (size_t i = 0; i < delta->size; i++)
        if (delta->curved_rows[i] != HZ_NONE)
            HZ_TRY(hz_reported_gradient(layout, working, i, jacobian + delta->curved_rows[i] * delta->size, error));
    return HZ_OK;
}

/* Four sums at a time, each in the order of hz_dot, which alone would wait for every addition. */
static void dot_with_rows(const double *vector, const double *rows, size_t count, size_t size, double *dots) {
    enum { TOGETHER = 4 };
    size_t row = 0;
    for (; row + TOGETHER <= count; row += TOGETHER) {
        const double *first = rows + row * size;
        double sums[TOGETHER] = {0};
        for (size_t j = 0; j < size; j++)
#pragma GCC unroll 4
            for (size_t i = 0; i < TOGETHER; i++) sums[i] += vector[j] * first[i * size + j];
        memcpy(dots + row, sums, sizeof sums);
    }
    for (; row < count; row++) dots[row] = hz_dot(vector, rows + row * size, size);
}

/* From the curved rows of J C to those of J C J'. Each pair of curved parameters is summed one way, for exact symmetry.
 * `pairs` has room for them. */
static void finish_curved(const double *jacobian, double *pairs, hz_delta_method *delta) {
    size_t size = delta->size, count = delta->curved_count;
    for (size_t row = 0; row < count; row++)
        dot_with_rows(delta->curved + row * size, jacobian, row + 1, size, pairs + row * count);
    for (size_t row = 0; row < count; row++)
        for (size_t j = 0; j < size; j++) {
            size_t other = delta->curved_rows[j];
            double *entry = &delta->curved[row * size + j];
            *entry = other == HZ_NONE ? *entry * delta->units[j]
                                      : pairs[hz_larger(row, other) * count + hz_smaller(row, other)];
        }
}

hz_status hz_delta_init(hz_context *context, const hz_layout *layout, const hz_estimate *estimate,
                        hz_delta_method *delta) {
    size_t size = layout->parameter_count;
    *delta = (hz_delta_method){.covariance = &estimate->covariance,
                               .size = size,
                               .units = HZ_NEW(double, size),
                               .curved_rows = HZ_NEW(size_t, size)};
    HZ_TRY(hz_agree_allocated(context, delta->units && delta->curved_rows));
    classify(layout, delta);
    size_t entries = delta->curved_count * size;
    double *jacobian = HZ_NEW(double, entries), *pairs = HZ_NEW(double, (delta->curved_count * delta->curved_count));
    delta->curved = HZ_NEW(double, entries);
    hz_status status = hz_agree_allocated(context, jacobian && pairs && delta->curved);
    if (status == HZ_OK)
        status = hz_agree(context, fill_jacobian(layout, estimate->parameters, delta, jacobian, &context->error));
    if (status == HZ_OK) {
        hz_row_block_multiply(context, delta->covariance, jacobian, delta->curved_count, delta->curved);
        finish_curved(jacobian, pairs, delta);
    }
    free(jacobian);
    free(pairs);
    return status;
}

void hz_delta_clear(hz_delta_method *delta) {
    free(delta->units);
    free(delta->curved_rows);
    free(delta->curved);
    *delta = (hz_delta_method){0};
}

/* Entry (i, j), given the working one. */
static double reported_entry(const hz_delta_method *delta, size_t i, size_t j, double working) {
    if (delta->curved_rows[i] != HZ_NONE) return delta->curved[delta->curved_rows[i] * delta->size + j];
    if (delta->curved_rows[j] != HZ_NONE) return delta->curved[delta->curved_rows[j] * delta->size + i];
    return delta->units[i] * delta->units[j] * working;
}

void hz_delta_diagonal(hz_context *context, const hz_delta_method *delta, double *variances) {
    hz_row_block_diagonal(context, delta->covariance, variances);
    for (size_t i = 0; i < delta->size; i++) variances[i] = reported_entry(delta, i, i, variances[i]);
}

void hz_delta_rows(hz_context *context, const hz_delta_method *delta, const size_t *rows, size_t count,
                   double *values) {
    hz_row_block_select(context, delta->covariance, rows, count, NULL, delta->size, values);
    for (size_t row = 0; row < count; row++, values += delta->size)
        for (size_t j = 0; j < delta->size; j++) values[j] = reported_entry(delta, rows[row], j, values[j]);
}

void hz_delta_corner(hz_context *context, const hz_delta_method *delta, size_t size, double *corner) {
    for (size_t i = 0; i < size; i++, corner += size) {
        hz_row_block_select(context, delta->covariance, &i, 1, NULL, size, corner);
        for (size_t j = 0; j < size; j++) corner[j] = reported_entry(delta, i, j, corner[j]);
    }
}
