#include "baseline/baseline.h"

#include <math.h>
#include <string.h>

double hz_baseline_value(const hz_baseline *baseline, const double *parameters, double time) {
    return baseline->family->value(baseline, parameters, time);
}

hz_baseline_point hz_baseline_derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    return baseline->family->derivatives(baseline, parameters, time);
}

void hz_baseline_domain(const hz_baseline *baseline, double *first, double *last) {
    *first = hz_family_has_log_time(baseline->family) ? 0 : -INFINITY;
    *last = INFINITY;
    if (!hz_family_has_spline(baseline->family) || baseline->knot_count == 0) return;
    *first = baseline->knots[0];
    if (!baseline->family->continued) *last = baseline->knots[baseline->knot_count - 1];
}

void hz_baseline_approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    baseline->family->approximate(baseline, log_level, slope, parameters);
}

void hz_baseline_shift(const hz_baseline *baseline, double shift, double *parameters, double *derivative) {
    if (derivative) memset(derivative, 0, baseline->size * sizeof *derivative);
    baseline->family->shift(baseline, shift, parameters, derivative);
}

void hz_baseline_to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    if (jacobian) memset(jacobian, 0, baseline->size * baseline->size * sizeof *jacobian);
    baseline->family->to_reported(baseline, working, reported, jacobian);
}

bool hz_baseline_from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    for (size_t j = 0; j < baseline->size; j++)
        if (!isfinite(reported[j]) || baseline->family->check(j, reported[j])) return false;
    baseline->family->from_reported(baseline, reported, working);
    return true;
}

void hz_baseline_roughness(const hz_baseline *baseline, double *matrix) {
    baseline->family->roughness(baseline, matrix);
}
