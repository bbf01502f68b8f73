#include "cohort/cohort.h"

#include "base/options.h"
#include "cohort/batcher.h"
#include "cohort/event_form.h"

#include <math.h>

enum { SAMPLE_SUBJECTS = 4 * HZ_BLOCK_ROWS };

hz_status hz_cohort_options_read(const hz_options *options, hz_cohort_options *cohort_options, hz_error *error) {
    cohort_options->drop_invalid = hz_option_nth(options, "drop-invalid", 0) != NULL;
    const char *condition;
    for (size_t index = 0; (condition = hz_option_nth(options, "where", index)); index++)
        if (!hz_names_add(&cohort_options->where, condition)) return HZ_NO_MEMORY(error);
    return HZ_OK;
}

static hz_status prepare(hz_intake *intake) {
    const hz_model *model = intake->model;
    hz_error *error = &intake->context->error;
    hz_tracer_init(&intake->tracer, model);
    intake->extent = (hz_extent){.first_time = INFINITY, .last_time = -INFINITY};
    intake->cohort = HZ_NEW(hz_cohort, 1);
    intake->missing = HZ_NEW(int64_t, model->variable_count);
    intake->level_events = HZ_NEW(hz_transitions *, model->variable_count);
    if (!intake->cohort || !intake->missing || !intake->level_events) return HZ_NO_MEMORY(error);
    HZ_TRY(hz_survey_init(&intake->survey, model, error));
    return hz_check_events(model, &intake->tracer.graph, error);
}

static hz_status take_in(hz_intake *intake, const hz_data *data) {
    hz_context *context = intake->context;
    const hz_model *model = intake->model;
    HZ_TRY(hz_agree(context, prepare(intake)));
    hz_cohort *cohort = intake->cohort;
    HZ_TRY(hz_source_read(context, model, data, &intake->options->where, &intake->source));
    HZ_TRY(model->data.visits.time.name ? hz_batch_visits(intake) : hz_batch_events(intake));
    HZ_TRY(hz_settle_exclusions(intake));
    intake->stride = (int64_t)hz_larger(1, (size_t)cohort->census.subjects / SAMPLE_SUBJECTS);
    HZ_TRY(hz_survey_variables(intake));
    HZ_TRY(hz_survey_times(intake));
    HZ_TRY(hz_survey_knots(intake));
    cohort->owns_layout = true;
    HZ_TRY(hz_agree(context, hz_layout_create(model, &intake->survey, &cohort->layout, &context->error)));
    HZ_TRY(hz_check_information(intake));
    HZ_TRY(hz_lay_out_blocks(intake));
    return hz_standardize(intake);
}

static void clear_intake(hz_intake *intake) {
    size_t variables = intake->model->variable_count;
    for (size_t index = 0; index < intake->batch_count; index++) {
        hz_batch_release_variables(&intake->batches[index], variables);
        hz_block_clear(&intake->batches[index].block, intake->cohort->layout);
    }
    for (size_t variable = 0; intake->level_events && variable < variables; variable++)
        free(intake->level_events[variable]);
    free(intake->batches);
    free(intake->level_events);
    free(intake->missing);
    hz_survey_clear(&intake->survey);
    hz_source_clear(&intake->source);
    hz_tracer_clear(&intake->tracer);
}

hz_status hz_cohort_build(hz_context *context, const hz_model *model, const hz_data *data,
                          const hz_cohort_options *options, hz_cohort **cohort) {
    *cohort = NULL;
    hz_intake *intake = HZ_NEW(hz_intake, 1);
    hz_status status = hz_agree_allocated(context, intake != NULL);
    if (status == HZ_OK) {
        intake->context = context;
        intake->model = model;
        intake->options = options;
        status = take_in(intake, data);
        clear_intake(intake);
        if (status == HZ_OK)
            *cohort = intake->cohort;
        else
            hz_cohort_free(intake->cohort);
    }
    free(intake);
    return status;
}

void hz_cohort_free(hz_cohort *cohort) {
    if (!cohort) return;
    for (size_t index = 0; index < cohort->block_count; index++) hz_block_clear(&cohort->blocks[index], cohort->layout);
    if (cohort->owns_layout) hz_layout_free(cohort->layout);
    hz_census_clear(&cohort->census);
    free(cohort->blocks);
    free(cohort->eventless);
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
