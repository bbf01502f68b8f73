/* Score residuals: for each transition, the events that a subject's record implies minus those that the fit expects. */
#include "base/options.h"
#include "cohort/fitted/subject_table.h"
#include "fit/evaluator/subjects.h"
#include "fit/result.h"

#include <hazfit/residuals.h>
#include <math.h>

static hz_status add_rows(hz_context *context, const hz_fit *fit, const hz_cohort *cohort, hz_evaluator *evaluator,
                          hz_subject_table *table) {
    size_t transitions = fit->model->transition_count;
    hz_subject_derivatives derivatives = {.residuals = HZ_NEW(double, HZ_BLOCK_ROWS *transitions)};
    hz_status status = derivatives.residuals ? HZ_OK : HZ_NO_MEMORY(&context->error);
    for (size_t b = 0; status == HZ_OK && b < cohort->block_count; b++) {
        status = hz_evaluate_subjects(evaluator, fit->estimate.parameters, b, &derivatives);
        if (status == HZ_OK && !isfinite(derivatives.loglik))
            status = HZ_REFUSE(&context->error,
                               "%s: its parameters make some subject's record impossible, so there are no residuals. "
                               "Use a fit that converged.",
                               fit->path ? fit->path : "the fit");
        for (size_t subject = 0; status == HZ_OK && subject < cohort->blocks[b].subjects; subject++)
            hz_subject_table_add(table, &cohort->blocks[b], subject, derivatives.residuals + subject * transitions);
    }
    free(derivatives.residuals);
    return status;
}

static hz_status write_table(hz_context *context, const hz_fit *fit, const hz_cohort *cohort, hz_evaluator *evaluator,
                             const char *path) {
    hz_column columns[HZ_MAX_TRANSITIONS] = {0};
    for (size_t k = 0; k < fit->model->transition_count; k++) columns[k].name = fit->model->transitions[k].name;
    hz_subject_table_spec spec = {path, columns, fit->model->transition_count, fit->path};
    hz_subject_table *table;
    HZ_TRY(hz_subject_table_open(context, cohort, &spec, &table));
    return hz_subject_table_close(table, add_rows(context, fit, cohort, evaluator, table));
}

hz_status hz_write_residuals(hz_context *context, const hz_fit *fit, const hz_data *data, const hz_options *options,
                             const char *path) {
    static const char *const known[] = {"engine", "isa", NULL};
    hz_evaluator_options settings;
    HZ_TRY(hz_agree(context, hz_options_check(options, known, &context->error)));
    HZ_TRY(hz_evaluator_options_read(context, options, &settings));
    settings.all_offsets = true;
    hz_cohort *cohort;
    HZ_TRY(hz_fit_reload_cohort(context, fit, data, &cohort));
    hz_evaluator *evaluator;
    hz_status status = hz_evaluator_create(context, cohort, &settings, &evaluator);
    if (status == HZ_OK) status = write_table(context, fit, cohort, evaluator, path);
    if (status == HZ_OK && !fit->estimate.converged)
        hz_log(context, HZ_LOG_WARNING, "The fit did not converge, so these are the residuals of its last values.");
    hz_evaluator_free(evaluator);
    hz_cohort_free(cohort);
    return status;
}
