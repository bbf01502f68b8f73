#include "base/files/output.h"
#include "base/options.h"
#include "predict/covariates/settings.h"
#include "predict/query.h"
#include "report/scan/section.h"
#include "report/sections/sections.h"
#include "report/time_scale.h"

#include <hazfit/report.h>
#include <math.h>

static hz_status check_options(const hz_options *options, hz_error *error) {
    static const char *const known[] = {"title", "label", "time-label", "time-scale", "at", "from",
                                        "to",    "draws", "seed",       "scan",       NULL};
    int64_t ignored;
    hz_time_scale scale;
    HZ_TRY(hz_options_check(options, known, error));
    HZ_TRY(hz_time_scale_read(options, &scale, error));
    HZ_TRY(hz_option_integer(options, "draws", 0, HZ_MOST_DRAWS, &ignored, error));
    return hz_option_integer(options, "seed", 0, INT64_MAX, &ignored, error);
}

hz_status hz_report_check(hz_context *context, const hz_model *model, const hz_options *options) {
    hz_error *error = &context->error;
    double from = NAN, to = NAN;
    HZ_TRY(check_options(options, error));
    HZ_TRY(hz_option_number(options, "from", &from, error));
    HZ_TRY(hz_option_number(options, "to", &to, error));
    if (from >= to || isinf(from) || isinf(to))
        return HZ_REFUSE(error, "those times cannot be drawn. Give a finite --to that is after --from.");
    if (hz_option_nth(options, "label", 1))
        return HZ_REFUSE(error, "--label: several are given for one fit. Keep one.");
    const char *at = hz_options_get(options, "at");
    return hz_agree(context, at ? hz_settings_check(model, at, "at", error) : HZ_OK);
}

/* The fits' data and model files count as inputs too. */
static hz_status claim(const hz_fit *const *fits, size_t count, const hz_options *options, const char *path,
                       hz_output *output, hz_error *error) {
    hz_names inputs = {0};
    bool listed = true;
    for (size_t i = 0; listed && i < count; i++)
        listed = hz_names_copy(&inputs, &fits[i]->census.files) && hz_names_add(&inputs, fits[i]->model->path) &&
                 (!fits[i]->path || hz_names_add(&inputs, fits[i]->path));
    const char *scan;
    for (size_t i = 0; listed && (scan = hz_option_nth(options, "scan", i)); i++) listed = hz_names_add(&inputs, scan);
    hz_status status = listed ? hz_output_open(output, path, (const char *const *)inputs.items, inputs.count, error)
                              : HZ_NO_MEMORY(error);
    hz_names_clear(&inputs);
    return status;
}

static hz_status compose(hz_report *report) {
    hz_show_overview(report);
    hz_show_cohort(report);
    hz_show_effects(report);
    hz_show_random_effects(report);
    HZ_TRY(hz_show_intensities(report));
    HZ_TRY(hz_show_probabilities(report));
    HZ_TRY(hz_show_expectancies(report));
    hz_show_misclassification(report);
    hz_show_sweeps(report);
    hz_show_goodness(report);
    hz_show_provenance(report);
    return HZ_OK;
}

static hz_status publish(const hz_report *report, const hz_output *output, hz_error *error) {
    const char *title = hz_options_get(report->options, "title");
    hz_text html = {0};
    hz_page_write(&report->page,
                  title                ? title
                  : report->count == 0 ? "Scan report"
                                       : "Multi-state model report",
                  &html);
    hz_status status = html.failed ? HZ_NO_MEMORY(error) : hz_output_write(output, html.data, html.length, error);
    hz_text_clear(&html);
    return status == HZ_OK ? hz_output_commit(output, error) : status;
}

hz_status hz_report_write(hz_context *context, const hz_fit *const *fits, size_t count, const hz_options *options,
                          const char *path) {
    hz_error *error = &context->error;
    HZ_TRY(check_options(options, error));
    bool root = hz_is_root(context);
    hz_output output = {0};
    hz_report report = {.options = options};
    bool only_scan = count == 0 && hz_options_get(options, "scan");
    hz_status status = only_scan ? HZ_OK : hz_report_prepare(context, fits, count, options, &report);
    if (status == HZ_OK) status = hz_agree(context, root ? claim(fits, count, options, path, &output, error) : HZ_OK);
    if (status == HZ_OK) status = hz_agree(context, root ? hz_show_scan(&report.page, options, error) : HZ_OK);
    if (status == HZ_OK && !only_scan) status = compose(&report);
    if (status == HZ_OK) status = hz_agree(context, root ? publish(&report, &output, error) : HZ_OK);
    hz_report_clear(&report);
    hz_output_close(&output);
    return status;
}
