/* A non-negative combination of cubic M-splines. */
#include "baseline/families/families.h"

#include <math.h>

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    hz_baseline_point intensity = {.count = HZ_CUBIC};
    intensity.first = hz_bspline_values(baseline->knots, baseline->knot_count, time, intensity.gradient);
    for (size_t i = 0; i < HZ_CUBIC; i++) {
        intensity.gradient[i] *= hz_mspline_factor(baseline->knots, baseline->knot_count, intensity.first + i);
        intensity.value += parameters[intensity.first + i] * intensity.gradient[i];
    }
    return intensity;
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return derivatives(baseline, parameters, time).value;
}

/* Two Gauss points a span are exact for cubics. */
static double cumulative(const hz_baseline *baseline, const double *parameters, double from, double to) {
    size_t last = hz_span_of(baseline->knots, baseline->knot_count, to);
    double total = 0;
    for (size_t span = hz_span_of(baseline->knots, baseline->knot_count, from); span <= last; span++) {
        double end = span == last ? to : baseline->knots[span + 1], half = (end - from) / 2, reach = half / sqrt(3);
        total += half *
                 (value(baseline, parameters, from + half - reach) + value(baseline, parameters, from + half + reach));
        from = end;
    }
    return total;
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    for (size_t j = 0; j < baseline->size; j++) {
        double time = hz_greville_site(baseline->knots, baseline->knot_count, j);
        parameters[j] = exp(log_level + slope * (time - baseline->centre)) /
                        hz_mspline_factor(baseline->knots, baseline->knot_count, j);
    }
}

static void shift(const hz_baseline *baseline, double amount, double *parameters, double *derivative) {
    for (size_t j = 0; j < baseline->size; j++) {
        if (parameters[j] != 0) parameters[j] *= exp(amount);
        if (derivative) derivative[j] = parameters[j];
    }
}

static bool from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    for (size_t j = 0; j < baseline->size; j++) {
        if (reported[j] < 0) return false;
        working[j] = reported[j];
    }
    return true;
}

const hz_family_type hz_spline_family = {value, derivatives,         cumulative,   approximate,
                                         shift, hz_report_unchanged, from_reported};
