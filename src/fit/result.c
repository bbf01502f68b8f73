#include "fit/result.h"

#include "cohort/fitted/reload.h"
#include "fit/inference/delta_method.h"
#include "model/reported.h"

#include <math.h>

static hz_status fill_variances(hz_context *context, const hz_fit *fit, double *variances) {
    hz_delta_method delta;
    hz_status status = hz_delta_init(context, fit->layout, &fit->estimate, &delta);
    if (status == HZ_OK) hz_delta_diagonal(context, &delta, variances);
    hz_delta_clear(&delta);
    return status;
}

hz_status hz_fit_to_reported_scale(hz_context *context, hz_fit *fit) {
    const hz_estimate *estimate = &fit->estimate;
    size_t count = fit->layout->parameter_count;
    fit->reported = HZ_NEW(double, count);
    fit->errors = HZ_NEW(double, count);
    HZ_TRY(hz_agree_allocated(context, fit->reported && fit->errors));
    hz_to_reported(fit->layout, estimate->parameters, fit->reported);
    if (estimate->covariance.size > 0) HZ_TRY(fill_variances(context, fit, fit->errors));
    for (size_t i = 0; i < count; i++)
        fit->errors[i] = estimate->states[i] == HZ_FREE && fit->errors[i] > 0 ? sqrt(fit->errors[i]) : NAN;
    return HZ_OK;
}

static void clear_run(hz_run *run) {
    free(run->version);
    free(run->command);
    free(run->created);
    free(run->engine);
    free(run->isa);
    free(run->solver);
}

void hz_fit_free(hz_fit *fit) {
    if (!fit) return;
    clear_run(&fit->run);
    hz_names_clear(&fit->warnings);
    hz_goodness_clear(&fit->goodness);
    hz_grid_clear(&fit->grid);
    free(fit->reported);
    free(fit->errors);
    hz_estimate_clear(&fit->estimate);
    hz_names_clear(&fit->where);
    hz_census_clear(&fit->census);
    hz_layout_free(fit->layout);
    hz_model_free(fit->model);
    free(fit->path);
    free(fit);
}

hz_status hz_fit_reload_cohort(hz_context *context, const hz_fit *fit, const hz_data *data, hz_cohort **cohort) {
    hz_fitted_cohort fitted = {fit->layout, &fit->census, &fit->where, fit->path, NULL};
    return hz_cohort_reload(context, &fitted, data, cohort);
}
