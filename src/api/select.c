/* From a model and data to a selection, and its files. */
#include "exposures/select/select.h"
#include "api/job.h"
#include "base/clock.h"
#include "base/options.h"
#include "linalg/workspace.h"
#include "parallel/collective.h"
#include "store/selection_file.h"

#include <string.h>

/* One call's settings, and the files that the root has claimed for it. */
typedef struct request {
    hz_select_settings settings;
    const char *output_path, *model_path; /* may be NULL */
    size_t rule;
    hz_output output, model;
} request;

static hz_status read_request(hz_context *context, const hz_model *model, const hz_options *options, request *asked) {
    static const char *const known[] = {"candidates", "on",     "alpha",       "lambda", "folds", "seed",
                                        "groups",     "output", "write-model", "chosen", "where", "drop-invalid",
                                        "engine",     "solver", "isa",         NULL};
    hz_error *error = &context->error;
    HZ_TRY(hz_options_check(options, known, error));
    HZ_TRY(hz_option_choice(options, "chosen", hz_lambda_rule_names, &asked->rule, error));
    asked->output_path = hz_options_get(options, "output");
    asked->model_path = hz_options_get(options, "write-model");
    if (!asked->model_path && hz_options_get(options, "chosen"))
        return HZ_REFUSE(error, "--chosen says which model --write-model writes. Add --write-model FILE.");
    return hz_select_settings_read(context, model, options, &asked->settings);
}

static hz_status claim_files(const hz_model *model, const hz_names *files, request *asked, hz_error *error) {
    if (asked->output_path && asked->model_path && hz_same_place(asked->output_path, asked->model_path))
        return HZ_REFUSE(error, "%s: is both the output and the model to write. Give them different names.",
                         asked->model_path);
    hz_names inputs = {0};
    hz_status status = hz_list_inputs(files, model, &inputs) ? HZ_OK : HZ_NO_MEMORY(error);
    if (status == HZ_OK && asked->output_path)
        status = hz_claim_output(&asked->output, asked->output_path, &inputs, error);
    if (status == HZ_OK && asked->model_path)
        status = hz_claim_output(&asked->model, asked->model_path, &inputs, error);
    hz_names_clear(&inputs);
    return status;
}

static hz_status record_run(hz_context *context, const hz_data *data, hz_selection *selection) {
    char created[HZ_TIMESTAMP_SIZE] = "";
    hz_timestamp(created);
    hz_broadcast(context, created, sizeof created);
    selection->ranks = context->ranks;
    selection->version = strdup(hz_version());
    selection->command = strdup(context->command ? context->command : "");
    selection->created = strdup(created);
    HZ_TRY(hz_agree_allocated(context, selection->version && selection->command && selection->created &&
                                           hz_names_copy(&selection->files, hz_data_paths(data))));
    return hz_keep_warnings(context, &selection->warnings);
}

static hz_status write_model(hz_context *context, const hz_selection *selection, const request *asked) {
    size_t point = hz_selection_chosen_point(selection, (hz_lambda_rule)asked->rule),
           count = hz_selected_count(selection, point);
    char *text;
    HZ_TRY(hz_chosen_model_text(selection, point, &text, &context->error));
    hz_status status = hz_output_write(&asked->model, text, strlen(text), &context->error);
    free(text);
    HZ_TRY(status);
    HZ_TRY(hz_output_commit(&asked->model, &context->error));
    hz_log(context, HZ_LOG_WARNING, "%s has the %zu terms selected at lambda %g. %s", asked->model_path, count,
           selection->lambdas[point], hz_refit_warning);
    if (count > HZ_MAX_DENSE_PARAMETERS)
        hz_log(context, HZ_LOG_WARNING, "that is more than the %d that can be refitted.", HZ_MAX_DENSE_PARAMETERS);
    return HZ_OK;
}

static hz_status write_files(hz_context *context, const hz_selection *selection, const request *asked) {
    if (asked->output_path) HZ_TRY(hz_selection_write(selection, &asked->output, &context->error));
    return asked->model_path ? write_model(context, selection, asked) : HZ_OK;
}

static hz_status run(hz_context *context, const hz_model *model, const hz_data *data, request *asked,
                     hz_selection *selection) {
    bool root = hz_is_root(context);
    HZ_TRY(hz_agree(context, root ? claim_files(model, hz_data_paths(data), asked, &context->error) : HZ_OK));
    HZ_TRY(hz_linalg_claim_workspace(context));
    HZ_TRY(hz_agree(context, hz_model_parse(model->text, model->path, &selection->model, &context->error)));
    HZ_TRY(hz_select_paths(context, data, &asked->settings, selection));
    HZ_TRY(record_run(context, data, selection));
    return hz_agree(context, root ? write_files(context, selection, asked) : HZ_OK);
}

hz_status hz_select(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                    hz_selection **selection) {
    request asked = {0};
    hz_selection *made = HZ_NEW(hz_selection, 1);
    hz_names_clear(&context->warnings);
    hz_status status = hz_agree_allocated(context, made != NULL);
    if (status == HZ_OK) status = read_request(context, model, options, &asked);
    if (status == HZ_OK) status = run(context, model, data, &asked, made);
    hz_output_close(&asked.output);
    hz_output_close(&asked.model);
    hz_select_settings_clear(&asked.settings);
    if (status != HZ_OK) hz_selection_free(made);
    *selection = status == HZ_OK ? made : NULL;
    return status;
}
