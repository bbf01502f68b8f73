#include "predict/level_average.h"

#include "predict/covariates/profile.h"
#include "predict/intervals/covariance.h"

#include <string.h>

/* The estimate takes every level, and the draws a sample of this many. */
enum { SAMPLE_SIZE = 32, MOST_ROWS = 1 << 16 };

typedef struct ranked_level {
    double effects; /* their sum over the transitions */
    size_t level;
} ranked_level;

static int ascending(const void *a, const void *b) {
    const ranked_level *first = a, *second = b;
    if (first->effects < second->effects) return -1;
    if (first->effects > second->effects) return 1;
    return (first->level > second->level) - (first->level < second->level);
}

/* `count` copies of a profile, without weights yet. */
static bool repeat_profile(const hz_model *model, const double *profile, size_t count, hz_weighted_profiles *group) {
    group->count = count;
    group->profiles = HZ_NEW(double, count * model->variable_count);
    group->weights = HZ_NEW(double, count);
    for (size_t i = 0; group->profiles && i < count; i++)
        memcpy(group->profiles + i * model->variable_count, profile, model->variable_count * sizeof *profile);
    return group->profiles && group->weights;
}

static bool list_levels(const hz_layout *layout, const double *profile, const hz_wide_factor *factor,
                        hz_weighted_profiles *group) {
    if (!repeat_profile(layout->model, profile, factor->level_count, group)) return false;
    for (size_t level = 0; level < factor->level_count; level++) {
        group->profiles[level * layout->model->variable_count + factor->variable] = (double)level;
        group->weights[level] = factor->shares[level];
    }
    return true;
}

/* The levels at evenly spaced quantiles of the subjects' effects. */
static bool sample_levels(const hz_fit *fit, const double *profile, size_t factor, hz_weighted_profiles *group) {
    const hz_layout *layout = fit->layout;
    const hz_wide_factor *wide = &layout->wide_factors[factor];
    ranked_level *ranked = HZ_NEW(ranked_level, wide->level_count);
    if (!ranked || !repeat_profile(layout->model, profile, SAMPLE_SIZE, group)) {
        free(ranked);
        return false;
    }
    for (size_t level = 0; level < wide->level_count; level++) {
        ranked[level].level = level;
        for (size_t w = 0; w < layout->wide_term_count; w++)
            if (layout->wide_terms[w].factor == factor)
                ranked[level].effects += fit->estimate.parameters[layout->wide_terms[w].parameters[level]];
    }
    qsort(ranked, wide->level_count, sizeof *ranked, ascending);
    double share = wide->shares[ranked[0].level];
    for (size_t i = 0, rank = 0; i < SAMPLE_SIZE; i++) {
        while (rank + 1 < wide->level_count && share < ((double)i + 0.5) / SAMPLE_SIZE)
            share += wide->shares[ranked[++rank].level];
        group->profiles[i * layout->model->variable_count + wide->variable] = (double)ranked[rank].level;
        group->weights[i] = 1.0 / SAMPLE_SIZE;
    }
    free(ranked);
    return true;
}

static bool average_rows(const hz_query *query, const hz_weighted_profiles *levels, hz_fraction *means) {
    double *estimates = hz_extended_estimates(query->fit);
    bool allocated = estimates != NULL;
    for (size_t first = 0, count; allocated && first < query->row_count; first += count) {
        count = hz_quantities_batch_size(query, first, MOST_ROWS);
        hz_quantities *quantities = hz_quantities_create(query, first, count);
        allocated = quantities != NULL;
        if (allocated) hz_weighted_mean(levels, quantities, estimates, means + first);
        hz_quantities_free(quantities);
    }
    free(estimates);
    return allocated;
}

static bool average_over(const hz_query *query, const double *profile, size_t factor, hz_weighted_profiles *group) {
    const hz_layout *layout = query->fit->layout;
    const hz_wide_factor *wide = &layout->wide_factors[factor];
    if (!hz_pool_levels(group, layout, factor)) return false;
    memcpy(group->pools[factor], wide->shares, wide->level_count * sizeof(double));
    if (wide->level_count <= SAMPLE_SIZE) return list_levels(layout, profile, wide, group);
    hz_weighted_profiles all = {0};
    group->whole = HZ_NEW(hz_fraction, query->row_count);
    bool done = group->whole && list_levels(layout, profile, wide, &all) && average_rows(query, &all, group->whole) &&
                sample_levels(query->fit, profile, factor, group);
    hz_weighted_profiles_clear(&all);
    return done;
}

hz_status hz_group_of_profile(const hz_query *query, const double *profile, hz_weighted_profiles *group,
                              hz_error *error) {
    const hz_layout *layout = query->fit->layout;
    size_t variable = hz_averaged_variable(layout, profile), averaged = HZ_NONE;
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++) {
        size_t own = layout->wide_factors[factor].variable;
        if (own == variable) averaged = factor;
        if (own != variable && profile[own] == HZ_AVERAGE_LEVEL)
            return HZ_REFUSE(error,
                             "--at: an average over both %s and %s is not supported, since the fit does not keep how "
                             "they go together. Use --standardize.",
                             layout->model->variables[variable].name, layout->model->variables[own].name);
    }
    if (averaged != HZ_NONE) return average_over(query, profile, averaged, group) ? HZ_OK : HZ_NO_MEMORY(error);
    if (!repeat_profile(layout->model, profile, 1, group)) return HZ_NO_MEMORY(error);
    group->weights[0] = 1;
    return HZ_OK;
}
