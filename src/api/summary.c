#include "report/summary/summary.h"
#include "base/options.h"
#include "fit/inference/delta_method.h"

#include <hazfit/report.h>
#include <math.h>

enum { MOST_COVARIANCE_ROWS = 5000 };

/* Fills the coefficients' covariance one row at a time, through `row`, which is by parameter. */
static hz_status fill_covariance(hz_context *context, const hz_fit *fit, double *row, double *covariance) {
    const hz_coefficient *coefficients = fit->layout->coefficients;
    size_t count = fit->layout->coefficient_count;
    for (size_t i = 0; i < count * count; i++) covariance[i] = NAN;
    if (fit->estimate.covariance.size == 0) return HZ_OK;
    hz_delta_method delta;
    hz_status status = hz_delta_init(context, fit->layout, &fit->estimate, &delta);
    for (size_t i = 0; status == HZ_OK && i < count; i++) {
        if (fit->estimate.states[coefficients[i].parameter] == HZ_NO_EVENTS) continue;
        hz_delta_rows(context, &delta, &coefficients[i].parameter, 1, row);
        for (size_t j = 0; j < count; j++)
            if (fit->estimate.states[coefficients[j].parameter] != HZ_NO_EVENTS)
                covariance[i * count + j] = row[coefficients[j].parameter];
    }
    hz_delta_clear(&delta);
    return status;
}

/* `*covariance` is to be freed in any case. */
static hz_status coefficient_covariance(hz_context *context, const hz_fit *fit, double **covariance) {
    size_t count = fit->layout->coefficient_count;
    if (count > MOST_COVARIANCE_ROWS)
        return HZ_REFUSE(&context->error,
                         "the fit has %zu coefficients, and --covariance prints at most %d. Read "
                         "the covariance from the result file, or with hz_fit_covariance.",
                         count, MOST_COVARIANCE_ROWS);
    double *row = HZ_NEW(double, fit->layout->parameter_count);
    *covariance = HZ_NEW(double, (count * count));
    hz_status status = hz_agree_allocated(context, row && *covariance);
    if (status == HZ_OK) status = fill_covariance(context, fit, row, *covariance);
    free(row);
    return status;
}

/* Every rank has the text, or none. */
static hz_status agree_on_text(hz_context *context, char **text) {
    hz_status status = hz_agree_allocated(context, *text != NULL);
    if (status != HZ_OK) {
        free(*text);
        *text = NULL;
    }
    return status;
}

hz_status hz_fit_summary(hz_context *context, const hz_fit *fit, const hz_options *options, char **text) {
    static const char *const known[] = {"json", "with-model", "covariance", NULL};
    *text = NULL;
    HZ_TRY(hz_options_check(options, known, &context->error));
    bool json = hz_options_get(options, "json"), with_model = hz_options_get(options, "with-model");
    bool with_covariance = hz_options_get(options, "covariance");
    if (!json && (with_model || with_covariance))
        return HZ_REFUSE(&context->error, "--with-model and --covariance add to the JSON. Add --json.");
    hz_effect_summary summary;
    double *covariance = NULL;
    hz_status status = hz_effect_summary_gather(context, fit, &summary);
    if (status == HZ_OK && with_covariance) status = coefficient_covariance(context, fit, &covariance);
    if (status == HZ_OK) {
        *text = json ? hz_summary_json(&summary, with_model, covariance) : hz_summary_text(&summary);
        status = agree_on_text(context, text);
    }
    free(covariance);
    hz_effect_summary_clear(&summary);
    return status;
}

hz_status hz_fit_compare(hz_context *context, const hz_fit *one, const hz_fit *other, const hz_options *options,
                         char **text) {
    static const char *const known[] = {"json", NULL};
    *text = NULL;
    HZ_TRY(hz_options_check(options, known, &context->error));
    hz_comparison comparison;
    HZ_TRY(hz_compare_fits(context, one, other, &comparison));
    *text = hz_options_get(options, "json") ? hz_comparison_json(&comparison) : hz_comparison_text(&comparison);
    return agree_on_text(context, text);
}
