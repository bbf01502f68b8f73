/* Design columns from the user's units to working values, (x - centre) / scale, from their weighted moments. */
#include "cohort/design/columns.h"
#include "cohort/design/moments.h"
#include "model/prior.h"
#include "parallel/collective.h"

#include <math.h>

static hz_status measure_shares(hz_context *context, const hz_cohort *cohort, size_t factor, double *shares) {
    const hz_wide_factor *wide = &cohort->layout->wide_factors[factor];
    hz_sum *sums = HZ_NEW(hz_sum, wide->level_count);
    hz_status status = hz_agree_allocated(context, sums && shares);
    if (status == HZ_OK) {
        for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++)
            for (size_t subject = 0; subject < block->subjects; subject++)
                hz_sum_add(&sums[block->levels[factor][subject]], hz_subject_weight(block, subject));
        hz_allreduce_sums(context, sums, wide->level_count);
        for (size_t level = 0; level < wide->level_count; level++)
            shares[level] = hz_sum_value(&sums[level]) / cohort->census.weight;
    }
    free(sums);
    return status;
}

static hz_status record_moments(hz_cohort_builder *builder, const hz_moments *moments, double *means,
                                double *deviations, double **shares) {
    hz_layout *layout = builder->cohort->layout;
    double mean_entry = hz_sum_value(&builder->follow_up.entries) / builder->cohort->census.weight;
    HZ_TRY(hz_agree_allocated(builder->context, means && deviations && shares));
    for (size_t column = 0; column < layout->column_count; column++) {
        /* A calendar column holds its value at the centre of time. */
        means[column] =
            moments->means[column] + (layout->columns[column].calendar ? mean_entry - layout->time_centre : 0);
        deviations[column] = moments->units[column] * sqrt(hz_moments_variance(moments, column));
        if (!isfinite(deviations[column] + means[column]))
            return HZ_REFUSE(&builder->context->error,
                             "%s: covariate %s runs from %g to %g, which is beyond what can be computed with. List any "
                             "code for a missing value under data.missing, or change its unit.",
                             hz_builder_data_name(builder), layout->columns[column].name, moments->lows[column],
                             moments->highs[column]);
    }
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++) {
        shares[factor] = HZ_NEW(double, layout->wide_factors[factor].level_count);
        HZ_TRY(measure_shares(builder->context, builder->cohort, factor, shares[factor]));
    }
    hz_omit_eventless_levels(layout, builder->cohort->eventless, means, shares);
    hz_layout_set_moments(layout, means, deviations, (const double *const *)shares);
    return HZ_OK;
}

void hz_rescale_design(const hz_cohort *cohort) {
    for (size_t block = 0; block < cohort->block_count; block++)
        hz_rescale_block(&cohort->blocks[block], cohort->layout);
}

hz_status hz_standardize(hz_cohort_builder *builder) {
    const hz_layout *layout = builder->cohort->layout;
    hz_moments moments = {0};
    double *means = HZ_NEW(double, layout->column_count), *deviations = HZ_NEW(double, layout->column_count);
    double **shares = HZ_NEW(double *, layout->wide_factor_count);
    hz_status status = hz_moments_measure(builder->context, builder->cohort, &moments);
    if (status == HZ_OK) status = record_moments(builder, &moments, means, deviations, shares);
    if (status == HZ_OK && !builder->options->evaluate_only) status = hz_check_design(builder, &moments);
    for (size_t column = 0; status == HZ_OK && hz_model_has_prior(layout->model) && column < layout->column_count;
         column++)
        builder->cohort->layout->columns[column].zero_one = moments.others[column] == 0;
    if (status == HZ_OK) hz_rescale_design(builder->cohort);
    for (size_t factor = 0; shares && factor < layout->wide_factor_count; factor++) free(shares[factor]);
    free(shares);
    free(means);
    free(deviations);
    hz_moments_clear(&moments, layout);
    return status;
}
