/* What a selection tells: its numbers, its summary and its report. */
#include "api/job.h"
#include "base/options.h"
#include "report/selection/selection.h"

#include <math.h>

size_t hz_selection_point_count(const hz_selection *selection) {
    return selection->count;
}

double hz_selection_lambda(const hz_selection *selection, size_t point) {
    return point < selection->count ? selection->lambdas[point] : NAN;
}

double hz_selection_cv(const hz_selection *selection, size_t point) {
    return point < selection->count ? selection->scores[point] : NAN;
}

double hz_selection_cv_error(const hz_selection *selection, size_t point) {
    return point < selection->count ? selection->score_errors[point] : NAN;
}

size_t hz_selection_term_count(const hz_selection *selection) {
    return selection->terms.count;
}

const char *hz_selection_transition(const hz_selection *selection, size_t term) {
    return term < selection->terms.count ? selection->transitions.items[term] : NULL;
}

const char *hz_selection_term(const hz_selection *selection, size_t term) {
    return term < selection->terms.count ? selection->terms.items[term] : NULL;
}

double hz_selection_estimate(const hz_selection *selection, size_t point, size_t term) {
    return point < selection->count && term < selection->terms.count ? hz_estimate_at(selection, point, term) : NAN;
}

hz_status hz_selection_summary(hz_context *context, const hz_selection *selection, const hz_options *options,
                               char **text) {
    static const char *const known[] = {"json", "chosen", NULL};
    hz_error *error = &context->error;
    size_t rule = HZ_NONE;
    bool json = hz_options_get(options, "json");
    *text = NULL;
    HZ_TRY(hz_options_check(options, known, error));
    HZ_TRY(hz_option_choice(options, "chosen", hz_lambda_rule_names, &rule, error));
    if (json && rule != HZ_NONE)
        return HZ_REFUSE(error, "--chosen prints a model file, which is not JSON. Leave out --json.");
    hz_status status = HZ_OK;
    if (rule != HZ_NONE)
        status =
            hz_chosen_model_text(selection, hz_selection_chosen_point(selection, (hz_lambda_rule)rule), text, error);
    else if (!(*text = json ? hz_selection_json(selection) : hz_selection_text(selection)))
        status = HZ_NO_MEMORY(error);
    status = hz_agree(context, status);
    if (status == HZ_OK) return HZ_OK;
    free(*text);
    *text = NULL;
    return status;
}

static hz_status publish(const hz_selection *selection, const char *title, const hz_output *output, hz_error *error) {
    hz_page page = {0};
    hz_text html = {0};
    hz_show_selection(selection, &page);
    hz_page_write(&page, title ? title : "Selection by the elastic net", &html);
    hz_status status = html.failed ? HZ_NO_MEMORY(error) : hz_output_write(output, html.data, html.length, error);
    hz_text_clear(&html);
    hz_page_clear(&page);
    return status == HZ_OK ? hz_output_commit(output, error) : status;
}

static hz_status write_report(const hz_selection *selection, const char *title, const char *path, hz_error *error) {
    hz_names inputs = {0};
    hz_output output = {0};
    bool listed = hz_list_inputs(&selection->files, selection->model, &inputs) &&
                  (!selection->path || hz_names_add(&inputs, selection->path));
    hz_status status = listed ? hz_claim_output(&output, path, &inputs, error) : HZ_NO_MEMORY(error);
    if (status == HZ_OK) status = publish(selection, title, &output, error);
    hz_output_close(&output);
    hz_names_clear(&inputs);
    return status;
}

hz_status hz_selection_report(hz_context *context, const hz_selection *selection, const hz_options *options,
                              const char *path) {
    static const char *const known[] = {"title", NULL};
    HZ_TRY(hz_options_check(options, known, &context->error));
    return hz_agree(context, hz_is_root(context)
                                 ? write_report(selection, hz_options_get(options, "title"), path, &context->error)
                                 : HZ_OK);
}
