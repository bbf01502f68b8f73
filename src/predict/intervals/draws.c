#include "predict/intervals/draws.h"

#include "base/random.h"
#include "linalg/dense.h"
#include "linalg/workspace.h"
#include "predict/covariates/profile.h"
#include "predict/intervals/covariance.h"
#include "predict/intervals/sparse_spline.h"

#include <math.h>

enum { RIDGES = 6 };

/* Factorizes the correlations, with the least ridge that makes up for rounding, and scales them back. */
static bool factorize(hz_draws *draws, const double *covariance) {
    size_t count = draws->count;
    double *deviations = draws->deviations, ridge = 1e-13;
    for (size_t i = 0; i < count; i++) deviations[i] = sqrt(fmax(covariance[i * count + i], 0));
    for (int tried = 0; tried < RIDGES; tried++, ridge *= 100) {
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j < count; j++) {
                double scale = deviations[i] * deviations[j];
                draws->factor[i * count + j] = i == j ? 1 + ridge : scale > 0 ? covariance[i * count + j] / scale : 0;
            }
        if (hz_dense_factor(draws->factor, count) != HZ_NONE) continue;
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j <= i; j++) draws->factor[i * count + j] *= deviations[i];
        return true;
    }
    return false;
}

static bool weigh_pool(hz_draws *draws, size_t wide_term, const bool *used, const double *shares) {
    const hz_layout *layout = draws->fit->layout;
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    size_t count = layout->wide_factors[term->factor].level_count;
    double total = 0, *weights = draws->pooled[wide_term] = HZ_NEW(double, count);
    if (!weights) return false;
    for (size_t level = 0; level < count; level++) {
        size_t parameter = term->parameters[level];
        if (parameter != HZ_NONE && !used[parameter])
            total += weights[level] = shares[level] * exp(draws->estimates[parameter]);
    }
    for (size_t level = 0; total > 0 && level < count; level++) weights[level] /= total;
    return true;
}

static hz_status choose_parameters(hz_draws *draws, const bool *used, const double *const *pools, hz_error *error) {
    const hz_layout *layout = draws->fit->layout;
    size_t extended = hz_extended_count(layout);
    draws->estimates = hz_extended_estimates(draws->fit);
    draws->drawn = hz_extended_estimates(draws->fit);
    draws->indices = HZ_NEW(size_t, extended);
    draws->eventless = hz_eventless_list(draws->fit, &draws->eventless_count);
    draws->pooled = HZ_NEW(double *, layout->wide_term_count);
    if (!draws->estimates || !draws->drawn || !draws->indices || !draws->eventless || !draws->pooled)
        return HZ_NO_MEMORY(error);
    for (size_t w = 0; w < layout->wide_term_count; w++) {
        const double *shares = pools[layout->wide_terms[w].factor];
        if (shares && !weigh_pool(draws, w, used, shares)) return HZ_NO_MEMORY(error);
    }
    for (size_t p = 0; p < extended; p++)
        if (p < layout->dense_count || used[p] ||
            (p >= layout->parameter_count && draws->pooled[p - layout->parameter_count]))
            draws->indices[draws->count++] = p;
    if (draws->count > HZ_MOST_DRAWN)
        return HZ_REFUSE(error,
                         "the intervals need draws of %zu parameters, and %d is the limit. Give --draws 0, or set the "
                         "factor with many levels in --at.",
                         draws->count, HZ_MOST_DRAWN);
    draws->factor = HZ_NEW(double, draws->count * draws->count);
    draws->normals = HZ_NEW(double, draws->count);
    draws->deviations = HZ_NEW(double, draws->count);
    return draws->factor && draws->normals && draws->deviations ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_draws_init(hz_context *context, const hz_fit *fit, const bool *used, const double *const *pools,
                        hz_draws *draws) {
    *draws = (hz_draws){.fit = fit};
    HZ_TRY(hz_linalg_claim_workspace(context));
    HZ_TRY(hz_agree(context, choose_parameters(draws, used, pools, &context->error)));

    double *covariance;
    hz_status status =
        hz_covariance_select_weighted(context, fit, draws->indices, draws->count, draws->pooled, &covariance);
    if (status == HZ_OK && !factorize(draws, covariance))
        status = HZ_REFUSE(&context->error, "the fit's covariance matrix is not positive definite, so nothing can be "
                                            "drawn from it. Give --draws 0, or fit a simpler model.");
    free(covariance);
    return hz_agree(context, status);
}

void hz_draws_clear(hz_draws *draws) {
    for (size_t w = 0; draws->pooled && w < draws->fit->layout->wide_term_count; w++) free(draws->pooled[w]);
    free(draws->pooled);
    free(draws->estimates);
    free(draws->drawn);
    free(draws->indices);
    free(draws->factor);
    free(draws->normals);
    free(draws->deviations);
    free(draws->eventless);
    *draws = (hz_draws){0};
}

static void move_pool(hz_draws *draws, size_t wide_term) {
    const hz_layout *layout = draws->fit->layout;
    const hz_wide_term *term = &layout->wide_terms[wide_term];
    double shift =
        draws->drawn[layout->parameter_count + wide_term] - draws->estimates[layout->parameter_count + wide_term];
    for (size_t level = 0; level < layout->wide_factors[term->factor].level_count; level++)
        if (draws->pooled[wide_term][level] > 0)
            draws->drawn[term->parameters[level]] = draws->estimates[term->parameters[level]] + shift;
}

const double *hz_draw(hz_draws *draws, uint64_t seed, uint64_t index) {
    hz_random random = hz_random_stream(seed, index);
    for (size_t i = 0; i < draws->count; i++) {
        size_t p = draws->indices[i];
        draws->normals[i] = hz_random_normal(&random);
        double change = hz_dot(draws->factor + i * draws->count, draws->normals, i + 1);
        draws->drawn[p] =
            draws->estimates[p] + fmin(change, hz_largest_rise(draws->fit, p, change / draws->deviations[i]));
    }
    for (size_t w = 0; w < draws->fit->layout->wide_term_count; w++)
        if (draws->pooled[w]) move_pool(draws, w);
    /* These are dense and have no variance, so their own normal variables are still unused. */
    for (const hz_eventless *held = draws->eventless; held < draws->eventless + draws->eventless_count; held++)
        hz_eventless_draw(held, draws->normals[held->first], draws->estimates, draws->drawn);
    return draws->drawn;
}
