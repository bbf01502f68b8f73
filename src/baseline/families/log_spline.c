/* log alpha(t) = sum p_j B_j(t), over cubic B-splines. The roughness is the integral of (log alpha)''(t)^2. */
#include "baseline/families/common.h"

#include <math.h>

/* log alpha and its gradient. */
static hz_baseline_point log_point(const hz_baseline *baseline, const double *parameters, double time) {
    hz_baseline_point point = {.count = HZ_CUBIC};
    point.first = hz_bspline_values(hz_baseline_knots(baseline), time, point.gradient);
    for (size_t i = 0; i < HZ_CUBIC; i++) point.value += parameters[point.first + i] * point.gradient[i];
    return point;
}

static double log_value(const hz_baseline *baseline, const double *parameters, double time) {
    return log_point(baseline, parameters, time).value;
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return exp(log_value(baseline, parameters, time));
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    hz_baseline_point point = log_point(baseline, parameters, time);
    point.value = exp(point.value);
    return hz_point_from_log(point);
}

static void roughness(const hz_baseline *baseline, double *matrix) {
    hz_bspline_roughness(hz_baseline_knots(baseline), matrix);
}

const hz_family hz_log_spline_family = {
    .name = "log_spline",
    .basis = HZ_BASIS_CUBIC,
    .link = HZ_LINK_LOG,
    .level = HZ_NONE,
    .check = hz_check_nothing,
    .value = value,
    .derivatives = derivatives,
    .approximate = hz_approximate_at_sites,
    .shift = hz_shift_all,
    .to_reported = hz_to_reported_unchanged,
    .from_reported = hz_from_reported_unchanged,
    .roughness = roughness,
    .log_value = log_value,
    .log_bound = hz_largest_on_span,
};
