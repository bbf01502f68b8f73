/* The intensity curves that a result file carries. */
#include "predict/covariates/profile.h"
#include "predict/intervals/bands.h"
#include "store/sections.h"

#include <math.h>

static bool allocate(const hz_layout *layout, hz_curves *curves) {
    size_t most = layout->model->transition_count * layout->cell_count * HZ_CURVE_POINTS;
    curves->times = HZ_NEW(double, most);
    curves->intensities = HZ_NEW(double, most);
    curves->lower = HZ_NEW(double, most);
    curves->upper = HZ_NEW(double, most);
    return curves->times && curves->intensities && curves->lower && curves->upper;
}

/* Evenly over the times that the data cover and at which predictions are allowed; under `clock: reset`, over the
 * durations. */
static void spread_times(const hz_layout *layout, size_t transition, double *times) {
    double first, last;
    hz_time_domain(layout, &first, &last);
    first = fmax(first, layout->data_summary.first_time);
    last = fmin(last, layout->data_summary.last_time);
    if (layout->model->transitions[transition].reset) {
        first = 0;
        last = layout->data_summary.durations[transition].longest;
    }
    for (size_t i = 0; i < HZ_CURVE_POINTS; i++)
        times[i] = fmin(last, first + (last - first) * (double)i / (HZ_CURVE_POINTS - 1));
}

/* A stratum's interaction with other covariates may have no reference. The curve is then NaN, and the fit is kept. */
static hz_status reference_band(hz_context *context, const hz_fit *fit, size_t transition,
                                const hz_stratum_baseline *stratum, const double *times, hz_interval *band) {
    hz_error unused;
    double *profile = hz_profile_create(fit->layout);
    hz_status status = hz_agree_allocated(context, profile != NULL);
    if (status == HZ_OK && stratum->level != HZ_NONE)
        profile[fit->model->baselines[stratum->baseline].strata] = (double)stratum->level;
    for (size_t i = 0; i < HZ_CURVE_POINTS; i++) band[i] = (hz_interval){NAN, NAN, NAN};
    if (status == HZ_OK && hz_profile_complete(fit->layout, profile, &unused) == HZ_OK)
        status = hz_profile_band(context, fit, transition, profile, hz_curve_level, times, NULL, HZ_CURVE_POINTS, band);
    free(profile);
    return status;
}

static hz_status add_curve(hz_context *context, const hz_fit *fit, size_t transition,
                           const hz_stratum_baseline *stratum, hz_curves *curves) {
    size_t start = curves->transitions.count * HZ_CURVE_POINTS;
    double *times = curves->times + start;
    hz_interval band[HZ_CURVE_POINTS];
    spread_times(fit->layout, transition, times);
    HZ_TRY(reference_band(context, fit, transition, stratum, times, band));
    for (size_t i = 0; i < HZ_CURVE_POINTS; i++) {
        curves->intensities[start + i] = band[i].estimate;
        curves->lower[start + i] = band[i].lower;
        curves->upper[start + i] = band[i].upper;
    }
    return hz_agree_allocated(context, hz_names_add(&curves->transitions, fit->model->transitions[transition].name) &&
                                           hz_names_add(&curves->strata, hz_stratum_level(fit->layout, stratum)));
}

hz_status hz_curves_compute(hz_context *context, const hz_fit *fit, hz_curves *curves) {
    const hz_model *model = fit->model;
    HZ_TRY(hz_agree_allocated(context, allocate(fit->layout, curves)));
    for (size_t t = 0; t < model->transition_count; t++)
        for (size_t s = 0; s < fit->layout->stratum_baseline_count; s++) {
            const hz_stratum_baseline *stratum = &fit->layout->stratum_baselines[s];
            if (stratum->baseline == model->transitions[t].baseline)
                HZ_TRY(add_curve(context, fit, t, stratum, curves));
        }
    return HZ_OK;
}

void hz_curves_clear(hz_curves *curves) {
    hz_names_clear(&curves->transitions);
    hz_names_clear(&curves->strata);
    free(curves->times);
    free(curves->intensities);
    free(curves->lower);
    free(curves->upper);
}
