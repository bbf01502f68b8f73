#include "fit/optimizer/priors/coefficient_prior.h"

#include <math.h>
#include <string.h>

bool hz_coefficient_prior_init(hz_coefficient_prior *prior, const hz_layout *layout, double dispersion) {
    *prior =
        (hz_coefficient_prior){.size = layout->parameter_count, .sds = hz_prior_sds(layout), .dispersion = dispersion};
    size_t most = 0, entries = 0;
    for (size_t j = 0; prior->sds && j < prior->size; j++) most += prior->sds[j] > 0;
    if (!prior->sds || !(prior->contrasts = HZ_NEW(hz_prior_contrast, most))) return false;
    prior->count = hz_prior_contrasts(layout, prior->sds, prior->contrasts);
    for (size_t c = 0; c < prior->count; c++)
        entries += prior->contrasts[c].count * (prior->contrasts[c].count + 1) / 2;
    return (prior->entries = HZ_NEW(hz_entry, entries)) != NULL;
}

void hz_coefficient_prior_clear(hz_coefficient_prior *prior) {
    free(prior->sds);
    free(prior->contrasts);
    free(prior->entries);
    *prior = (hz_coefficient_prior){0};
}

static double apply(const hz_prior_contrast *contrast, const double *vector) {
    double sum = 0;
    for (size_t i = 0; i < contrast->count; i++) sum += contrast->weights[i] * vector[contrast->parameters[i]];
    return sum;
}

double hz_coefficient_prior_value(const hz_coefficient_prior *prior, const double *parameters) {
    double total = 0;
    for (size_t c = 0; c < prior->count; c++) total -= pow(apply(&prior->contrasts[c], parameters), 2) / 2;
    return prior->dispersion * total;
}

double hz_coefficient_prior_constant(const hz_coefficient_prior *prior) {
    double total = 0;
    for (const hz_prior_contrast *contrast = prior->contrasts; contrast < prior->contrasts + prior->count; contrast++) {
        double squared = 0;
        for (size_t i = 0; i < contrast->count; i++) squared += contrast->weights[i] * contrast->weights[i];
        total += log(squared / (2 * M_PI)) / 2;
    }
    return total;
}

void hz_coefficient_prior_add_gradient(const hz_coefficient_prior *prior, const double *parameters, double *gradient) {
    for (const hz_prior_contrast *contrast = prior->contrasts; contrast < prior->contrasts + prior->count; contrast++) {
        double slope = prior->dispersion * apply(contrast, parameters);
        for (size_t i = 0; i < contrast->count; i++) gradient[contrast->parameters[i]] -= slope * contrast->weights[i];
    }
}

void hz_coefficient_prior_add_information(const hz_coefficient_prior *prior, double factor, hz_matrix *matrix) {
    size_t count = 0;
    for (const hz_prior_contrast *contrast = prior->contrasts; contrast < prior->contrasts + prior->count; contrast++)
        for (size_t i = 0; i < contrast->count; i++)
            for (size_t j = 0; j <= i; j++)
                prior->entries[count++] =
                    (hz_entry){(uint32_t)contrast->parameters[i], (uint32_t)contrast->parameters[j],
                               factor * prior->dispersion * contrast->weights[i] * contrast->weights[j]};
    if (count > 0) hz_matrix_add_entries(matrix, prior->entries, count);
}

/* The sum of c'H^-1 c: by a solve for the few contrasts of several parameters, and otherwise from the diagonal. */
double hz_coefficient_prior_degrees(const hz_coefficient_prior *prior, hz_matrix *factor, double *work) {
    const hz_prior_contrast *end = prior->contrasts + prior->count;
    double total = 0;
    for (const hz_prior_contrast *contrast = prior->contrasts; contrast < end; contrast++) {
        if (contrast->count == 1) continue;
        memset(work, 0, prior->size * sizeof *work);
        for (size_t i = 0; i < contrast->count; i++) work[contrast->parameters[i]] = contrast->weights[i];
        hz_matrix_solve(factor, work, 1);
        total += apply(contrast, work);
    }
    hz_matrix_invert(factor);
    hz_matrix_diagonal(factor, work);
    for (const hz_prior_contrast *contrast = prior->contrasts; contrast < end; contrast++)
        if (contrast->count == 1) total += contrast->weights[0] * apply(contrast, work);
    return prior->dispersion * total;
}
