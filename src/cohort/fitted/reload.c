#include "cohort/fitted/reload.h"

#include "cohort/builder.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <string.h>

static const char *result_name(const hz_cohort_builder *builder) {
    return builder->fitted->name ? builder->fitted->name : "the fit";
}

hz_status hz_check_fitted_input(hz_cohort_builder *builder) {
    const hz_table *table = builder->input.table;
    const hz_census *census = builder->fitted->census;
    if (table->rows == census->rows && table->checksum == census->checksum) return HZ_OK;
    hz_text cause = {0};
    if (table->rows != census->rows)
        hz_text_printf(&cause, "%" PRId64 " rows here and %" PRId64 " there", table->rows, census->rows);
    else
        hz_text_add(&cause, "the columns that the model uses differ in some value, or in the order of their rows");
    hz_error_set(&builder->context->error,
                 "%s: these are not the data of %s: %s. Give the data that were fitted%s%s%s, or fit these.",
                 table->files.count == 1 ? table->files.items[0] : "the data", result_name(builder),
                 hz_text_view(&cause), census->files.count ? " (" : "",
                 census->files.count ? census->files.items[0] : "",
                 census->files.count > 1 ? " and others)"
                 : census->files.count   ? ")"
                                         : "");
    hz_text_clear(&cause);
    return HZ_BAD_INPUT;
}

/* The same cells can give other subjects only if a release has corrected the way in which they are read. */
static hz_status refuse_reading(const hz_cohort_builder *builder) {
    return HZ_REFUSE(&builder->context->error,
                     "%s: this version of hazfit reads other subjects from these data than %s has. Fit them again.",
                     hz_builder_data_name(builder), result_name(builder));
}

/* numbers[level of the table] becomes 1 + its place among the fitted levels. Both lists are in nearly the same order,
 * so each search starts where the last one ended. */
static void match_levels(const hz_names *read, const hz_names *fitted, size_t *numbers) {
    for (size_t level = 0, at = 0; level < fitted->count; level++) {
        size_t left = read->count;
        for (; left > 0 && strcmp(read->items[at], fitted->items[level]) != 0; left--) at = (at + 1) % read->count;
        if (left > 0) numbers[at] = level + 1;
    }
}

static hz_status renumber_levels(hz_cohort_builder *builder, size_t variable) {
    const hz_names *read = &builder->input.table->columns[builder->input.first_variable + variable].levels;
    const hz_names *fitted = &builder->fitted->layout->data_summary.variables[variable].levels;
    if ((read->count == 0) != (fitted->count == 0)) return refuse_reading(builder);
    if (read->count == 0) return HZ_OK;
    size_t *numbers = HZ_NEW(size_t, read->count);
    if (!numbers) return HZ_NO_MEMORY(&builder->context->error);
    match_levels(read, fitted, numbers);
    bool known = true;
    for (const hz_raw_block *raw = builder->raw_blocks; raw < builder->raw_blocks + builder->raw_block_count; raw++)
        for (size_t run = 0; run < raw->variables[variable].count; run++) {
            double *level = &raw->variables[variable].values[run];
            known = known && numbers[(size_t)*level] > 0;
            *level = (double)numbers[(size_t)*level] - 1;
        }
    free(numbers);
    return known ? HZ_OK : refuse_reading(builder);
}

static hz_status match_subjects(hz_cohort_builder *builder) {
    hz_cohort *cohort = builder->cohort;
    const hz_data_summary *summary = &cohort->layout->data_summary;
    if (cohort->census.subjects != builder->fitted->census->subjects ||
        builder->follow_up.first_time < summary->first_time || builder->follow_up.last_time > summary->last_time)
        return refuse_reading(builder);
    for (size_t variable = 0; variable < builder->model->variable_count; variable++) {
        HZ_TRY(renumber_levels(builder, variable));
        cohort->changing_covariates |= summary->variables[variable].changes;
    }
    cohort->eventless = HZ_NEW(bool, cohort->layout->parameter_count);
    return cohort->eventless ? HZ_OK : HZ_NO_MEMORY(&builder->context->error);
}

hz_status hz_adopt_fitted_layout(hz_cohort_builder *builder) {
    builder->cohort->layout = builder->fitted->layout;
    HZ_TRY(hz_agree(builder->context, match_subjects(builder)));
    HZ_TRY(hz_lay_out_blocks(builder));
    hz_rescale_design(builder->cohort);
    return HZ_OK;
}

hz_status hz_cohort_reload(hz_context *context, const hz_fitted_cohort *fitted, const hz_data *data,
                           hz_cohort **cohort) {
    /* The fit either had no invalid subjects, or left them out. */
    hz_cohort_options options = {.drop_invalid = true, .where = *fitted->where, .evaluate_only = true};
    hz_log_function *log = context->log;
    context->log = NULL;
    hz_status status = hz_cohort_read(context, fitted->layout->model, data, &options, fitted, cohort);
    context->log = log;
    int64_t left_out = hz_census_subjects_read(fitted->census) - fitted->census->subjects;
    if (status == HZ_OK && left_out > 0)
        hz_log(context, HZ_LOG_NOTE, "subjects left out, as in the fit: %" PRId64, left_out);
    return status;
}
