#include "predict/intervals/covariance.h"

#include "predict/covariates/profile.h"

#include <string.h>

/* `weights` may be NULL, here and below. */
static const double *weights_of(const hz_layout *layout, double *const *weights, size_t wide_term) {
    return weights && weights[wide_term] ? weights[wide_term]
                                         : layout->wide_factors[layout->wide_terms[wide_term].factor].shares;
}

/* The mean of a vector's entries for the levels of a wide term. */
static double mean_of(const hz_layout *layout, const double *weights, size_t wide_term, const double *vector) {
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    const hz_wide_factor *factor = &layout->wide_factors[term->factor];
    double sum = 0;
    for (size_t level = 0; level < factor->level_count; level++)
        if (term->parameters[level] != HZ_NONE) sum += weights[level] * vector[term->parameters[level]];
    return sum;
}

static void extend(const hz_layout *layout, double *const *weights, double *vector) {
    for (size_t w = 0; w < layout->wide_term_count; w++)
        vector[layout->parameter_count + w] = mean_of(layout, weights_of(layout, weights, w), w, vector);
}

double *hz_extended_estimates(const hz_fit *fit) {
    double *estimates = HZ_NEW(double, hz_extended_count(fit->layout));
    if (!estimates) return NULL;
    memcpy(estimates, fit->estimate.parameters, fit->layout->parameter_count * sizeof *estimates);
    extend(fit->layout, NULL, estimates);
    return estimates;
}

/* The covariances of a wide term's mean with every extended parameter. */
static void covariances_of_mean(hz_context *context, const hz_fit *fit, double *const *weights, size_t wide_term,
                                double *shares, double *covariances) {
    const hz_layout *layout = fit->layout;
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    const hz_wide_factor *factor = &layout->wide_factors[term->factor];
    memset(shares, 0, layout->parameter_count * sizeof *shares);
    for (size_t level = 0; level < factor->level_count; level++)
        if (term->parameters[level] != HZ_NONE)
            shares[term->parameters[level]] += weights_of(layout, weights, wide_term)[level];
    hz_row_block_multiply(context, &fit->estimate.covariance, shares, 1, covariances);
    extend(layout, weights, covariances);
}

static void fill(hz_context *context, const hz_fit *fit, const size_t *indices, size_t count, double *const *weights,
                 double *work, double *matrix) {
    const hz_layout *layout = fit->layout;
    const double *wider = fit->estimate.wider_covariance;
    size_t own = 0, dense = layout->dense_count;
    while (own < count && indices[own] < layout->parameter_count) own++;
    hz_row_block_select(context, &fit->estimate.covariance, indices, own, indices, own, matrix);
    for (size_t i = own; i-- > 0;) {
        memmove(matrix + i * count, matrix + i * own, own * sizeof *matrix);
        for (size_t j = 0; wider && indices[i] < dense && j < own; j++)
            if (indices[j] < dense) matrix[i * count + j] = wider[indices[i] * dense + indices[j]];
    }
    for (size_t i = own; i < count; i++) {
        double *covariances = work + layout->parameter_count;
        covariances_of_mean(context, fit, weights, indices[i] - layout->parameter_count, work, covariances);
        for (size_t j = 0; j < count; j++) matrix[i * count + j] = matrix[j * count + i] = covariances[indices[j]];
    }
}

hz_status hz_covariance_select(hz_context *context, const hz_fit *fit, const size_t *indices, size_t count,
                               double **matrix) {
    return hz_covariance_select_weighted(context, fit, indices, count, NULL, matrix);
}

hz_status hz_covariance_select_weighted(hz_context *context, const hz_fit *fit, const size_t *indices, size_t count,
                                        double *const *weights, double **matrix) {
    double *work = HZ_NEW(double, 2 * hz_extended_count(fit->layout));
    *matrix = HZ_NEW(double, count *count);
    hz_status status = hz_agree_allocated(context, work && *matrix);
    if (status == HZ_OK) fill(context, fit, indices, count, weights, work, *matrix);
    free(work);
    return status;
}
