#include "exposures/select/candidates/candidates.h"

#include "cohort/record.h"
#include "fit/name_list.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <math.h>

enum { SUM_WEIGHT, SUM_VALUE, SUM_SQUARE, SUMS };
/* A variance below this share of the mean square is rounding. */
static const double ROUNDING = 1e-12;

static void add_column(const float *values, const double *weights, size_t count, double unit, hz_sum sums[SUMS]) {
    double weight = 0, first = 0, second = 0;
    for (size_t i = 0; i < count; i++) {
        if (isnan(values[i])) continue;
        double share = weights ? weights[i] : 1, value = values[i];
        weight += share;
        first += share * value;
        second += share * value * value;
    }
    hz_sum_add(&sums[SUM_WEIGHT], weight / unit);
    hz_sum_add(&sums[SUM_VALUE], first / unit);
    hz_sum_add(&sums[SUM_SQUARE], second / unit);
}

hz_status hz_candidates_measure(const hz_group *group, const hz_candidates *candidates, double *const *weights,
                                double *means, double *deviations) {
    const hz_cohort *cohort = group->cohort;
    size_t count = candidates->names.count;
    double unit = cohort->census.weight / (double)cohort->census.subjects;
    hz_sum *sums = HZ_NEW(hz_sum, (count * SUMS));
    hz_status status = hz_agree_allocated(group->context, sums != NULL);
    for (size_t b = 0; status == HZ_OK && b < cohort->block_count; b++) {
        const hz_block *block = &cohort->blocks[b];
        for (size_t j = 0; j < count; j++)
            add_column(candidates->values[b] + j * hz_padded_subjects(block), weights ? weights[b] : block->weights,
                       block->subjects, unit, sums + j * SUMS);
    }
    if (status == HZ_OK) hz_allreduce_sums(group->context, sums, count * SUMS);
    for (size_t j = 0; status == HZ_OK && j < count; j++) {
        double weight = hz_sum_value(&sums[j * SUMS + SUM_WEIGHT]);
        means[j] = weight > 0 ? hz_sum_value(&sums[j * SUMS + SUM_VALUE]) / weight : 0;
        double square = weight > 0 ? hz_sum_value(&sums[j * SUMS + SUM_SQUARE]) / weight : 0;
        double variance = square - means[j] * means[j];
        deviations[j] = variance > ROUNDING * square ? sqrt(variance) : 0;
    }
    free(sums);
    return status;
}

/* Returns how many values were missing. */
static int64_t rescale(float *values, size_t count, double mean, double deviation) {
    double inverse = deviation > 0 ? 1 / deviation : 0;
    int64_t missing = 0;
    for (size_t i = 0; i < count; i++) {
        missing += isnan(values[i]) != 0;
        values[i] = isnan(values[i]) ? 0 : (float)(((double)values[i] - mean) * inverse);
    }
    return missing;
}

static void warn_of_columns(hz_context *world, const hz_candidates *candidates, const int64_t *missing,
                            int64_t subjects) {
    hz_name_list constant = {0};
    size_t incomplete = 0, worst = 0;
    int64_t most = 0;
    for (size_t j = 0; j < candidates->names.count; j++) {
        if (candidates->deviations[j] == 0) {
            hz_list_add(&constant, candidates->names.items[j], "");
            continue;
        }
        incomplete += missing[j] > 0;
        if (missing[j] > most) most = missing[j], worst = j;
    }
    if (constant.count > 0)
        hz_log(world, HZ_LOG_WARNING,
               "these candidates are empty or the same for everyone, and cannot be selected: %s.",
               hz_list_finish(&constant));
    if (incomplete > 0)
        hz_log(world, HZ_LOG_WARNING,
               "missing values were replaced by the column's mean in %zu of the candidates; '%s' has the most, %" PRId64
               " of %" PRId64
               ". `hazfit fit` leaves such subjects out instead. If many are missing, impute them first.",
               incomplete, candidates->names.items[worst], most, subjects);
    hz_text_clear(&constant.text);
}

hz_status hz_candidates_standardize(hz_context *world, const hz_group *group, hz_candidates *candidates) {
    const hz_cohort *cohort = group->cohort;
    size_t count = candidates->names.count;
    double *means = HZ_NEW(double, count), *deviations = HZ_NEW(double, count);
    int64_t *missing = HZ_NEW(int64_t, count);
    hz_status status = hz_agree_allocated(world, means && deviations && missing);
    if (status == HZ_OK)
        status = hz_groups_agree(world, group, hz_candidates_measure(group, candidates, NULL, means, deviations));
    for (size_t j = 0; status == HZ_OK && j < count; j++) {
        for (size_t b = 0; b < cohort->block_count; b++)
            missing[j] += rescale(candidates->values[b] + j * hz_padded_subjects(&cohort->blocks[b]),
                                  cohort->blocks[b].subjects, means[j], deviations[j]);
        candidates->deviations[j] *= deviations[j];
    }
    if (status == HZ_OK) {
        hz_allreduce_counts(group->context, missing, count);
        warn_of_columns(world, candidates, missing, cohort->census.subjects);
    }
    free(means);
    free(deviations);
    free(missing);
    return status;
}

void hz_candidates_clear(hz_candidates *candidates) {
    for (size_t b = 0; b < candidates->block_count; b++) free(candidates->values[b]);
    free(candidates->values);
    free(candidates->deviations);
    free(candidates->eligible);
    hz_names_clear(&candidates->names);
    *candidates = (hz_candidates){0};
}
