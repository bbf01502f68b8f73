/* alpha(t) = sum p_j M_j(t) with p_j >= 0, over cubic M-splines (Joly et al. 2002). The roughness is the integral of
 * alpha''(t)^2. */
#include "baseline/families/common.h"

#include <math.h>

static double factor(const hz_baseline *baseline, size_t j) {
    return hz_mspline_factor(hz_baseline_knots(baseline), j);
}

static const char *check(size_t index, double coefficient) {
    (void)index;
    return coefficient >= 0 ? NULL : "0 or more";
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    hz_baseline_point point = {.count = HZ_CUBIC};
    point.first = hz_bspline_values(hz_baseline_knots(baseline), time, point.gradient);
    for (size_t i = 0; i < HZ_CUBIC; i++) {
        point.gradient[i] *= factor(baseline, point.first + i);
        point.value += parameters[point.first + i] * point.gradient[i];
    }
    return point;
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return derivatives(baseline, parameters, time).value;
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    hz_approximate_at_sites(baseline, log_level, slope, parameters);
    for (size_t j = 0; j < baseline->size; j++) parameters[j] = exp(parameters[j]) / factor(baseline, j);
}

static void shift(const hz_baseline *baseline, double amount, double *parameters, double *derivative) {
    for (size_t j = 0; j < baseline->size; j++) {
        if (parameters[j] != 0) parameters[j] *= exp(amount);
        if (derivative) derivative[j] = parameters[j];
    }
}

static void roughness(const hz_baseline *baseline, double *matrix) {
    hz_bspline_roughness(hz_baseline_knots(baseline), matrix);
    for (size_t i = 0; i < baseline->size; i++)
        for (size_t j = 0; j < baseline->size; j++)
            matrix[i * baseline->size + j] *= factor(baseline, i) * factor(baseline, j);
}

static double log_value(const hz_baseline *baseline, const double *reported, double time) {
    double bsplines[HZ_CUBIC], sum = 0;
    size_t span = hz_bspline_values(hz_baseline_knots(baseline), time, bsplines);
    for (size_t i = 0; i < HZ_CUBIC; i++) sum += reported[span + i] * factor(baseline, span + i) * bsplines[i];
    return log(fmax(sum, 0));
}

/* The largest B-spline coefficient of the span. */
static double log_bound(const hz_baseline *baseline, const double *reported, double from, double to) {
    (void)from;
    size_t span = hz_span_of(baseline->knots, baseline->knot_count, to);
    double largest = 0;
    for (size_t i = 0; i < HZ_CUBIC; i++) largest = fmax(largest, reported[span + i] * factor(baseline, span + i));
    return log(largest);
}

const hz_family hz_spline_family = {
    .name = "spline",
    .basis = HZ_BASIS_CUBIC,
    .link = HZ_LINK_IDENTITY,
    .level = HZ_NONE,
    .check = check,
    .value = value,
    .derivatives = derivatives,
    .approximate = approximate,
    .shift = shift,
    .to_reported = hz_to_reported_unchanged,
    .from_reported = hz_from_reported_unchanged,
    .roughness = roughness,
    .log_value = log_value,
    .log_bound = log_bound,
};
