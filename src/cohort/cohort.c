#include "cohort/cohort.h"

#include "base/options.h"
#include "cohort/input/labels.h"
#include "cohort/input/time_columns.h"
#include "cohort/layouts/block_writer.h"
#include "cohort/layouts/event_pattern.h"
#include "cohort/layouts/first_state.h"

#include <math.h>

enum { SAMPLE_SUBJECTS = 4 * HZ_BLOCK_ROWS };

hz_status hz_cohort_options_read(const hz_options *options, hz_cohort_options *cohort_options, hz_error *error) {
    cohort_options->drop_invalid = hz_option_nth(options, "drop-invalid", 0) != NULL;
    const char *condition;
    for (size_t index = 0; (condition = hz_option_nth(options, "where", index)); index++)
        if (!hz_names_add(&cohort_options->where, condition)) return HZ_NO_MEMORY(error);
    return HZ_OK;
}

static hz_status prepare(hz_cohort_builder *builder) {
    const hz_model *model = builder->model;
    hz_error *error = &builder->context->error;
    hz_path_finder_init(&builder->finder, model);
    builder->follow_up = (hz_follow_up_totals){.first_time = INFINITY, .last_time = -INFINITY};
    builder->cohort = HZ_NEW(hz_cohort, 1);
    builder->missing = HZ_NEW(int64_t, model->variable_count);
    builder->level_events = HZ_NEW(hz_transition_set *, model->variable_count);
    if (!builder->cohort || !builder->missing || !builder->level_events ||
        !hz_interpretations_init(&builder->interpretations, model))
        return HZ_NO_MEMORY(error);
    HZ_TRY(hz_data_summary_init(&builder->data_summary, model, error));
    return hz_check_events(model, &builder->finder.graph, error);
}

static hz_status read_layout(hz_cohort_builder *builder) {
    switch (builder->model->data.layout) {
    case HZ_LAYOUT_VISITS: return hz_read_visits_layout(builder);
    case HZ_LAYOUT_EPISODES: return hz_read_episodes_layout(builder);
    case HZ_LAYOUT_EVENTS: break;
    }
    return hz_read_events_layout(builder);
}

static hz_status build(hz_cohort_builder *builder, const hz_data *data) {
    hz_context *context = builder->context;
    const hz_model *model = builder->model;
    HZ_TRY(hz_agree(context, prepare(builder)));
    hz_cohort *cohort = builder->cohort;
    HZ_TRY(hz_input_read(context, model, data, &builder->options->where, &builder->input));
    if (builder->fitted) HZ_TRY(hz_check_fitted_input(builder));
    HZ_TRY(hz_check_time_columns(context, model, &builder->input));
    hz_warn_of_labels(context, model, &builder->input);
    HZ_TRY(read_layout(builder));
    HZ_TRY(hz_account_for_exclusions(builder));
    hz_warn_of_no_prevalent_cases(builder);
    builder->stride = (int64_t)hz_larger(1, (size_t)cohort->census.subjects / SAMPLE_SUBJECTS);
    if (!builder->fitted) HZ_TRY(hz_describe_variables(builder));
    HZ_TRY(hz_describe_follow_up(builder));
    if (builder->fitted) return hz_adopt_fitted_layout(builder);
    HZ_TRY(hz_choose_knots(builder));
    cohort->owns_layout = true;
    HZ_TRY(hz_agree(context, hz_layout_create(model, &builder->data_summary, &cohort->layout, &context->error)));
    HZ_TRY(hz_check_estimability(builder));
    HZ_TRY(hz_lay_out_blocks(builder));
    return hz_standardize(builder);
}

static void clear_builder(hz_cohort_builder *builder) {
    size_t variables = builder->model->variable_count;
    for (size_t index = 0; index < builder->raw_block_count; index++) {
        hz_release_variables(&builder->raw_blocks[index].variables, variables);
        hz_block_clear(&builder->raw_blocks[index].block, builder->cohort->layout);
    }
    for (size_t variable = 0; builder->level_events && variable < variables; variable++)
        free(builder->level_events[variable]);
    free(builder->raw_blocks);
    free(builder->level_events);
    free(builder->missing);
    hz_interpretations_clear(&builder->interpretations);
    hz_data_summary_clear(&builder->data_summary);
    hz_input_clear(&builder->input);
    hz_path_finder_clear(&builder->finder);
}

hz_status hz_cohort_read(hz_context *context, const hz_model *model, const hz_data *data,
                         const hz_cohort_options *options, const hz_fitted_cohort *fitted, hz_cohort **cohort) {
    *cohort = NULL;
    hz_cohort_builder *builder = HZ_NEW(hz_cohort_builder, 1);
    hz_status status = hz_agree_allocated(context, builder != NULL);
    if (status == HZ_OK) {
        builder->context = context;
        builder->model = model;
        builder->options = options;
        builder->fitted = fitted;
        status = build(builder, data);
        clear_builder(builder);
        if (status == HZ_OK)
            *cohort = builder->cohort;
        else
            hz_cohort_free(builder->cohort);
    }
    free(builder);
    return status;
}

hz_status hz_cohort_build(hz_context *context, const hz_model *model, const hz_data *data,
                          const hz_cohort_options *options, hz_cohort **cohort) {
    return hz_cohort_read(context, model, data, options, NULL, cohort);
}

void hz_cohort_free(hz_cohort *cohort) {
    if (!cohort) return;
    for (size_t index = 0; index < cohort->block_count; index++) hz_block_clear(&cohort->blocks[index], cohort->layout);
    if (cohort->owns_layout) hz_layout_free(cohort->layout);
    hz_census_clear(&cohort->census);
    free(cohort->blocks);
    free(cohort->eventless);
    free(cohort->ids.texts);
    free(cohort);
}

size_t hz_cohort_bytes(const hz_cohort *cohort) {
    size_t total = 0;
    for (size_t block = 0; block < cohort->block_count; block++)
        for (size_t index = 0, bytes; index < hz_block_array_count(cohort->layout); index++) {
            hz_block_array(&cohort->blocks[block], cohort->layout, index, &bytes);
            total += bytes;
        }
    return total;
}
