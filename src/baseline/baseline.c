#include "baseline/families/families.h"

#include <math.h>
#include <string.h>

static const hz_family_type *family_of(const hz_baseline *baseline) {
    static const hz_family_type *const families[] = {
        [HZ_SPLINE] = &hz_spline_family,      [HZ_LOG_SPLINE] = &hz_log_spline_family,
        [HZ_WEIBULL] = &hz_weibull_family,    [HZ_GOMPERTZ] = &hz_gompertz_family,
        [HZ_CONSTANT] = &hz_piecewise_family, [HZ_PIECEWISE] = &hz_piecewise_family};
    return families[baseline->family];
}

double hz_baseline_value(const hz_baseline *baseline, const double *parameters, double time) {
    return family_of(baseline)->value(baseline, parameters, time);
}

hz_baseline_point hz_baseline_derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    return family_of(baseline)->derivatives(baseline, parameters, time);
}

double hz_baseline_cumulative(const hz_baseline *baseline, const double *parameters, double from, double to) {
    return to > from ? family_of(baseline)->cumulative(baseline, parameters, from, to) : 0;
}

void hz_baseline_domain(const hz_baseline *baseline, double *first, double *last) {
    bool spline = hz_family_has_spline(baseline->family);
    *first = spline ? baseline->knots[0] : baseline->family == HZ_WEIBULL ? 0 : -INFINITY;
    *last = spline ? baseline->knots[baseline->knot_count - 1] : INFINITY;
}

void hz_baseline_approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    family_of(baseline)->approximate(baseline, log_level, slope, parameters);
}

void hz_baseline_shift(const hz_baseline *baseline, double shift, double *parameters, double *derivative) {
    if (derivative) memset(derivative, 0, baseline->size * sizeof *derivative);
    family_of(baseline)->shift(baseline, shift, parameters, derivative);
}

void hz_baseline_to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    if (jacobian) memset(jacobian, 0, baseline->size * baseline->size * sizeof *jacobian);
    family_of(baseline)->to_reported(baseline, working, reported, jacobian);
}

bool hz_baseline_from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    for (size_t j = 0; j < baseline->size; j++)
        if (!isfinite(reported[j])) return false;
    return family_of(baseline)->from_reported(baseline, reported, working);
}

void hz_baseline_roughness(const hz_baseline *baseline, double *matrix) {
    hz_bspline_roughness(baseline->knots, baseline->knot_count, matrix);
    for (size_t i = 0; baseline->family == HZ_SPLINE && i < baseline->size; i++)
        for (size_t j = 0; j < baseline->size; j++)
            matrix[i * baseline->size + j] *= hz_mspline_factor(baseline->knots, baseline->knot_count, i) *
                                              hz_mspline_factor(baseline->knots, baseline->knot_count, j);
}

hz_baseline_point hz_point_from_log(hz_baseline_point intensity) {
    for (size_t i = 0; i < intensity.count; i++)
        for (size_t j = 0; j < intensity.count; j++)
            intensity.hessian[i][j] =
                intensity.value * (intensity.hessian[i][j] + intensity.gradient[i] * intensity.gradient[j]);
    for (size_t i = 0; i < intensity.count; i++) intensity.gradient[i] *= intensity.value;
    return intensity;
}

void hz_shift_all(const hz_baseline *baseline, double shift, double *parameters, double *derivative) {
    for (size_t j = 0; j < baseline->size; j++) {
        parameters[j] += shift;
        if (derivative) derivative[j] = 1;
    }
}

void hz_report_unchanged(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    for (size_t j = 0; j < baseline->size; j++) {
        reported[j] = working[j];
        if (jacobian) jacobian[j * baseline->size + j] = 1;
    }
}
