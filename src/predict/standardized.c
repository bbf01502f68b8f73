/* Direct standardization (the g-formula): the weighted mean m(p) of a quantity over a cohort's profiles, at parameters
 * p. The estimate takes every subject. For a draw p* that would cost as much again, so it takes the ratio estimator
 * m(p) s(p*) / s(p), where s is the mean over a stratified random sample. */
#include "base/random.h"
#include "parallel/collective.h"
#include "predict/covariates/population.h"
#include "predict/covariates/profile.h"
#include "predict/covariates/profile_set.h"
#include "predict/intervals/covariance.h"
#include "predict/intervals/draws.h"
#include "predict/prediction.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { SAMPLE_SIZE = 256, SAMPLED_BY_LEVEL = 4, MOST_ROWS = 1 << 16 };
/* An exact sum cannot hold infinity, so infinite amounts are counted apart. */
enum { NUMERATOR, DENOMINATOR, ALIVE, ENDLESS, SUMS };

/* The population to which predictions are standardized. */
typedef struct standard_population {
    hz_context *context;
    const hz_query *query;
    hz_population population;
    double *profile;           /* scratch */
    double weight;             /* of the rows used */
    int64_t used, used_before; /* on all ranks, and on lower ones */
} standard_population;

/* Sets the scratch profile. Returns the row's weight, or NaN if a value is missing. */
static double take_row(const standard_population *subjects, const hz_table_block *block, size_t row) {
    const hz_population *population = &subjects->population;
    double weight = hz_population_weight(population, block, row);
    return hz_population_profile(population, block, row, subjects->profile) || weight == 0 ? weight : NAN;
}

static hz_status count_rows(standard_population *subjects) {
    const hz_table *table = subjects->population.table;
    hz_sum weight = {0};
    int64_t missing = 0;
    for (size_t b = 0; b < table->block_count; b++)
        for (size_t row = 0; row < table->blocks[b].rows; row++) {
            double own = take_row(subjects, &table->blocks[b], row);
            missing += isnan(own) != 0;
            subjects->used += own > 0;
            if (own > 0) hz_sum_add(&weight, own);
        }
    subjects->used_before = hz_exclusive_scan(subjects->context, subjects->used);
    hz_allreduce_counts(subjects->context, &subjects->used, 1);
    hz_allreduce_counts(subjects->context, &missing, 1);
    hz_allreduce_sums(subjects->context, &weight, 1);
    subjects->weight = hz_sum_value(&weight);
    if (!(subjects->weight > 0))
        return HZ_REFUSE(&subjects->context->error,
                         "--standardize: no row has every covariate and a positive weight. Check the file's columns.");
    hz_log(subjects->context, HZ_LOG_NOTE, "averaging over %" PRId64 " subjects.", subjects->used);
    if (missing > 0)
        hz_log(subjects->context, HZ_LOG_WARNING, "subjects left out of the average for a missing value: %" PRId64 ".",
               missing);
    return HZ_OK;
}

static bool is_read(const standard_population *subjects, size_t factor) {
    return subjects->population.variables[subjects->query->fit->layout->wide_factors[factor].variable] != HZ_NONE;
}

static hz_status measure_shares(const standard_population *subjects, size_t factor, hz_weighted_profiles *group) {
    const hz_layout *layout = subjects->query->fit->layout;
    const hz_wide_factor *wide = &layout->wide_factors[factor];
    const hz_table *table = subjects->population.table;
    hz_sum *sums = HZ_NEW(hz_sum, wide->level_count);
    double *shares = sums && hz_pool_levels(group, layout, factor) && group->pools ? group->pools[factor] : NULL;
    hz_status status = hz_agree_allocated(subjects->context, shares != NULL);
    for (size_t b = 0; status == HZ_OK && b < table->block_count; b++)
        for (size_t row = 0; row < table->blocks[b].rows; row++) {
            double weight = take_row(subjects, &table->blocks[b], row);
            if (weight > 0) hz_sum_add(&sums[(size_t)subjects->profile[wide->variable]], weight / subjects->weight);
        }
    if (status == HZ_OK) hz_allreduce_sums(subjects->context, sums, wide->level_count);
    for (size_t level = 0; status == HZ_OK && shares && level < wide->level_count; level++)
        shares[level] = hz_sum_value(&sums[level]);
    free(sums);
    return status;
}

/* Whether the parameters of the levels in the group's pools are more than can be drawn one by one. */
static bool has_too_many_levels(const hz_layout *layout, const hz_weighted_profiles *group) {
    size_t count = layout->dense_count;
    for (size_t w = 0; group->pools && w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        for (size_t level = 0; group->pools[term->factor] && level < layout->wide_factors[term->factor].level_count;
             level++)
            count += group->pools[term->factor][level] > 0 && term->parameters[level] != HZ_NONE &&
                     layout->parameters[term->parameters[level]].source == w;
    }
    return count > HZ_MOST_DRAWN;
}

static bool has_random_effect(const hz_layout *layout, size_t factor) {
    for (size_t r = 0; r < layout->random_effect_count; r++)
        if (layout->wide_terms[layout->random_effects[r].wide_term].factor == factor) return true;
    return false;
}

/* Pools the levels of a random effect, whose separate draws would raise an average by half their variance; and those of
 * fixed factors if they are too many. */
static hz_status pool_levels(const standard_population *subjects, size_t side, hz_weighted_profiles *group) {
    const hz_layout *layout = subjects->query->fit->layout;
    for (size_t f = 0; subjects->query->draws > 0 && f < layout->wide_factor_count; f++)
        if (is_read(subjects, f) && isnan(subjects->query->sides[side][layout->wide_factors[f].variable]))
            HZ_TRY(measure_shares(subjects, f, group));
    if (has_too_many_levels(layout, group)) return HZ_OK;
    for (size_t f = 0; f < group->pool_count; f++) {
        if (has_random_effect(layout, f)) continue;
        free(group->pools[f]);
        group->pools[f] = NULL;
    }
    return HZ_OK;
}

/* The separate draws of a wide factor's levels average out only if the sample holds many of each. */
static size_t sample_size(const standard_population *subjects, const hz_weighted_profiles *group) {
    const hz_layout *layout = subjects->query->fit->layout;
    size_t size = SAMPLE_SIZE;
    for (size_t f = 0; f < layout->wide_factor_count; f++)
        if (is_read(subjects, f) && !(group->pools && group->pools[f]))
            size = hz_larger(size, SAMPLED_BY_LEVEL * layout->wide_factors[f].level_count);
    return subjects->query->draws == 0 ? 0 : hz_smaller(size, (size_t)subjects->used);
}

/* One of the rows used, at random from the part `index` of `size` equal parts of them. */
static int64_t sampled_row(const standard_population *subjects, size_t index, size_t size) {
    int64_t first = hz_partition_start(subjects->used, (int)size, (int)index);
    int64_t count = hz_partition_start(subjects->used, (int)size, (int)index + 1) - first;
    hz_random random = hz_random_stream((uint64_t)subjects->query->seed, ~(uint64_t)index);
    return first + (int64_t)(hz_random_bits(&random) % (uint64_t)count);
}

/* Every rank gets sample[index][variable], with each one's weight after its variables. */
static void share_sample(const standard_population *subjects, size_t size, double *sample) {
    const hz_table *table = subjects->population.table;
    size_t variables = subjects->query->fit->model->variable_count, index = 0;
    for (size_t i = 0; i < size * (variables + 1); i++) sample[i] = -INFINITY;
    int64_t number = subjects->used_before, next = -1;
    while (index < size && (next = sampled_row(subjects, index, size)) < number) index++;
    for (size_t b = 0; b < table->block_count; b++)
        for (size_t row = 0; index < size && row < table->blocks[b].rows; row++) {
            double weight = take_row(subjects, &table->blocks[b], row);
            if (!(weight > 0) || number++ != next) continue;
            memcpy(sample + index * (variables + 1), subjects->profile, variables * sizeof *sample);
            sample[index * (variables + 1) + variables] = weight;
            if (++index < size) next = sampled_row(subjects, index, size);
        }
    hz_allreduce_max(subjects->context, sample, size * (variables + 1));
}

static bool fill_group(const standard_population *subjects, const double *sample, size_t size, size_t side,
                       hz_weighted_profiles *group) {
    const hz_layout *layout = subjects->query->fit->layout;
    size_t variables = layout->model->variable_count;
    hz_profile_set distinct;
    bool allocated = hz_profile_set_init(&distinct, variables, size);
    double total = 0;
    for (size_t i = 0; i < size; i++) total += sample[i * (variables + 1) + variables];
    for (const double *row = sample; allocated && row < sample + size * (variables + 1); row += variables + 1) {
        hz_profile_override(layout, row, subjects->query->sides[side], subjects->profile);
        hz_profile_set_add(&distinct, subjects->profile, row[variables] / total);
    }
    group->count = distinct.count;
    group->profiles = distinct.profiles;
    group->weights = distinct.weights;
    distinct.profiles = distinct.weights = NULL;
    hz_profile_set_clear(&distinct);
    return allocated;
}

static hz_status draw_sample(const standard_population *subjects, hz_weighted_profiles *groups) {
    for (size_t side = 0; side < subjects->query->side_count; side++)
        HZ_TRY(pool_levels(subjects, side, &groups[side]));
    size_t size = sample_size(subjects, groups);
    double *sample = HZ_NEW(double, size *(subjects->query->fit->model->variable_count + 1));
    hz_status status = hz_agree_allocated(subjects->context, sample != NULL);
    if (status == HZ_OK) share_sample(subjects, size, sample);
    for (size_t side = 0; status == HZ_OK && side < subjects->query->side_count; side++)
        status = hz_agree_allocated(subjects->context, fill_group(subjects, sample, size, side, &groups[side]));
    free(sample);
    return status;
}

/* The average of one run of rows over the whole cohort, for one side. */
typedef struct averager {
    const double *estimates, *side;
    hz_quantities *quantities;
    hz_profile_set distinct;
    hz_fraction *block_means;
    hz_sum *sums; /* [row][SUMS] */
} averager;

static void add_block(const standard_population *subjects, averager *mean, const hz_table_block *block) {
    size_t count = mean->quantities->count;
    hz_profile_set_empty(&mean->distinct);
    for (size_t row = 0; row < block->rows; row++) {
        double weight = take_row(subjects, block, row);
        hz_profile_override(subjects->query->fit->layout, subjects->profile, mean->side, subjects->profile);
        if (weight > 0) hz_profile_set_add(&mean->distinct, subjects->profile, weight / subjects->weight);
    }
    hz_weighted_profiles group = {
        .count = mean->distinct.count, .profiles = mean->distinct.profiles, .weights = mean->distinct.weights};
    hz_weighted_mean(&group, mean->quantities, mean->estimates, mean->block_means);
    for (size_t r = 0; r < count; r++) {
        hz_fraction fraction = mean->block_means[r];
        hz_sum *sums = mean->sums + r * SUMS;
        hz_sum_add(&sums[NUMERATOR], fraction.numerator);
        hz_sum_add(&sums[DENOMINATOR], fraction.denominator);
        hz_sum_add(&sums[ALIVE], fraction.alive);
        hz_sum_add(&sums[ENDLESS], fraction.numerator == INFINITY);
    }
}

static hz_fraction fraction_of(const hz_sum sums[SUMS]) {
    double numerator = hz_sum_value(&sums[ENDLESS]) > 0 ? INFINITY : hz_sum_value(&sums[NUMERATOR]);
    return (hz_fraction){numerator, hz_sum_value(&sums[DENOMINATOR]), hz_sum_value(&sums[ALIVE])};
}

static hz_status average_run(const standard_population *subjects, averager mean, size_t first, size_t count,
                             hz_fraction *whole) {
    const hz_table *table = subjects->population.table;
    bool allocated = hz_profile_set_init(&mean.distinct, subjects->query->fit->model->variable_count, HZ_BLOCK_ROWS);
    mean.quantities = hz_quantities_create(subjects->query, first, count);
    mean.block_means = HZ_NEW(hz_fraction, count);
    mean.sums = HZ_NEW(hz_sum, (count * SUMS));
    hz_status status =
        hz_agree_allocated(subjects->context, allocated && mean.quantities && mean.block_means && mean.sums);
    for (size_t b = 0; status == HZ_OK && b < table->block_count; b++) add_block(subjects, &mean, &table->blocks[b]);
    if (status == HZ_OK) hz_allreduce_sums(subjects->context, mean.sums, count * SUMS);
    for (size_t r = 0; status == HZ_OK && r < count; r++) whole[first + r] = fraction_of(mean.sums + r * SUMS);
    hz_profile_set_clear(&mean.distinct);
    hz_quantities_free(mean.quantities);
    free(mean.block_means);
    free(mean.sums);
    return status;
}

static hz_status average_all(const standard_population *subjects, averager mean, hz_weighted_profiles *group) {
    hz_fraction *whole = group->whole = HZ_NEW(hz_fraction, subjects->query->row_count);
    HZ_TRY(hz_agree_allocated(subjects->context, whole != NULL));
    for (size_t first = 0, count; first < subjects->query->row_count; first += count) {
        count = hz_quantities_batch_size(subjects->query, first, MOST_ROWS);
        HZ_TRY(average_run(subjects, mean, first, count, whole));
    }
    return HZ_OK;
}

static hz_status standardize(standard_population *subjects, hz_prediction *prediction) {
    const hz_query *query = subjects->query;
    hz_weighted_profiles groups[2] = {0};
    double *estimates = hz_extended_estimates(query->fit);
    subjects->profile = hz_profile_create(query->fit->layout);
    hz_status status = hz_agree_allocated(subjects->context, estimates && subjects->profile);
    if (status == HZ_OK) status = count_rows(subjects);
    if (status == HZ_OK) status = draw_sample(subjects, groups);
    for (size_t side = 0; status == HZ_OK && side < query->side_count; side++)
        status = average_all(subjects, (averager){.estimates = estimates, .side = query->sides[side]}, &groups[side]);
    if (status == HZ_OK) status = hz_prediction_add(subjects->context, prediction, query, groups, NULL);
    hz_weighted_profiles_clear(&groups[0]);
    hz_weighted_profiles_clear(&groups[1]);
    free(estimates);
    free(subjects->profile);
    return status;
}

hz_status hz_predict_standardized(hz_context *context, const hz_fit *fit, const hz_data *cohort,
                                  const hz_options *options, hz_prediction **prediction) {
    hz_query query = {0};
    standard_population subjects = {.context = context, .query = &query};
    hz_status status = hz_prediction_begin(context, fit, options, &query, prediction);
    if (status == HZ_OK && query.bayesian)
        status = HZ_REFUSE(&context->error,
                           "--bands bayesian with --standardize is not supported. Leave out --bands, to use draws.");
    if (status == HZ_OK) status = hz_refuse_level_average(&query, "--standardize", &context->error);
    if (status == HZ_OK)
        status = hz_population_read(context, &query, cohort, (hz_population_request){.averaged = true},
                                    &subjects.population);
    if (status == HZ_OK) status = standardize(&subjects, *prediction);
    hz_population_clear(&subjects.population);
    hz_query_clear(&query);
    return hz_prediction_end(context, prediction, status);
}
