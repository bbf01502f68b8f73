#include "report/predictions.h"

#include "predict/covariates/profile.h"

#include <math.h>

bool hz_report_profile_at(const hz_report *report, size_t index, hz_report_profile *profile) {
    const hz_reported_fit *reported = report->fits, *end = reported + report->count;
    while (reported < end && index >= reported->profiles.count) index -= reported++->profiles.count;
    if (reported == end) return false;
    const hz_fit *fit = reported->fit;
    *profile = (hz_report_profile){.reported = reported,
                                   .model = fit->model,
                                   .label = reported->profile_labels.items[index],
                                   .at = reported->profiles.items[index],
                                   .alone = report->count == 1 && reported->profiles.count == 1};
    /* Curves start at data.first_state_at, where there is one, and so in the first state. */
    for (size_t s = 1; !fit->model->data.from_first_state && s < fit->model->states.count; s++)
        if (fit->census.entered[s] > fit->census.entered[profile->start]) profile->start = s;
    return true;
}

static bool set(hz_options *options, const char *name, const char *value) {
    return !value || !value[0] || hz_options_set(options, name, value) == HZ_OK;
}

static bool set_times(hz_options *options, const char *name, const double *times, size_t count) {
    hz_text list = {0};
    char number[HZ_NUMBER_SIZE];
    for (size_t i = 0; i < count; i++)
        hz_text_printf(&list, "%s%s", i > 0 ? "," : "", hz_number_text(times[i], number));
    bool done = !list.failed && set(options, name, list.data);
    hz_text_clear(&list);
    return done;
}

/* False if the page has it already. */
static bool remark(hz_report *report, const hz_report_profile *profile, const char *message) {
    if (hz_names_find(&report->remarks, message) != HZ_NONE) return false;
    report->page.body.failed |= !hz_names_add(&report->remarks, message);
    hz_page_paragraph(&report->page, HZ_ALERT, profile->alone ? NULL : profile->label, message);
    return true;
}

static hz_status note_refusal(hz_report *report, const hz_report_profile *profile, hz_status status) {
    if (status != HZ_BAD_INPUT) return status;
    const char *message = report->context->error.message;
    if (remark(report, profile, message))
        hz_log(report->context, HZ_LOG_WARNING, "%s: curves are left out: %s", profile->label, message);
    return HZ_OK;
}

static hz_status predict_quietly(hz_report *report, const hz_report_profile *profile, const hz_options *options,
                                 hz_prediction **prediction) {
    hz_context *context = report->context;
    hz_log_function *log = context->log;
    size_t earlier = context->warnings.count;
    context->log = NULL;
    hz_status status = hz_predict(context, profile->reported->fit, options, prediction);
    context->log = log;
    for (size_t i = earlier; i < context->warnings.count; i++) remark(report, profile, context->warnings.items[i]);
    return note_refusal(report, profile, status);
}

hz_status hz_report_predict(hz_report *report, const hz_report_profile *profile, hz_report_request request,
                            hz_prediction **prediction) {
    const hz_estimate *estimate = &profile->reported->fit->estimate;
    bool intervals = request.intervals && estimate->converged && estimate->covariance.size > 0;
    hz_options *options = hz_options_create();
    bool ready = options && set(options, "what", request.what) && set(options, "at", profile->at) &&
                 set_times(options, "from", request.from, request.from_count) &&
                 set_times(options, "to", request.to, request.to_count) &&
                 set(options, "draws", intervals ? hz_options_get(report->options, "draws") : "0") &&
                 set(options, "seed", hz_options_get(report->options, "seed"));
    *prediction = NULL;
    hz_status status = hz_agree_allocated(report->context, ready);
    if (status == HZ_OK) status = predict_quietly(report, profile, options, prediction);
    hz_options_free(options);
    return status;
}

hz_status hz_report_intensity(hz_report *report, const hz_report_profile *profile, size_t transition,
                              const double *times, size_t count, hz_interval *band) {
    hz_context *context = report->context;
    const hz_fit *fit = profile->reported->fit;
    for (size_t i = 0; i < count; i++) band[i] = (hz_interval){NAN, NAN, NAN};
    double *values = hz_profile_create(fit->layout);
    hz_status status = values ? hz_profile_parse(fit->layout, profile->at, "at", values, &context->error)
                              : HZ_NO_MEMORY(&context->error);
    if (status == HZ_OK) status = hz_profile_complete(fit->layout, values, &context->error);
    status = hz_agree(context, status);
    if (status == HZ_OK) status = hz_profile_band(context, fit, transition, values, 0.95, times, NULL, count, band);
    free(values);
    return note_refusal(report, profile, status);
}

const hz_prediction_row *hz_predicted_row(const hz_prediction *prediction, size_t index) {
    return prediction ? hz_prediction_at(prediction, index) : NULL;
}
