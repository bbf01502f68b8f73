/* The exponential of a cubic B-spline. */
#include "baseline/families/families.h"

#include <math.h>

static hz_baseline_point log_derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    hz_baseline_point intensity = {.count = HZ_CUBIC};
    intensity.first = hz_bspline_values(baseline->knots, baseline->knot_count, time, intensity.gradient);
    double logarithm = 0;
    for (size_t i = 0; i < HZ_CUBIC; i++) logarithm += parameters[intensity.first + i] * intensity.gradient[i];
    intensity.value = exp(logarithm);
    return intensity;
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return log_derivatives(baseline, parameters, time).value;
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    return hz_point_from_log(log_derivatives(baseline, parameters, time));
}

/* Eight Gauss points on parts of a span across which the exponent changes by about one at most. */
static double span_integral(const hz_baseline *baseline, const double *parameters, size_t span, double from,
                            double to) {
    static const double nodes[] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267, 0.9602898564975363};
    static const double weights[] = {0.3626837833783620, 0.3137066458778873, 0.2223810344533745, 0.1012285362903763};
    double steepest = 0, total = 0;
    for (size_t i = 1; i < HZ_CUBIC; i++)
        steepest = fmax(steepest, fabs(parameters[span + i] - parameters[span + i - 1]));
    double change = 3 * steepest * (to - from) / (baseline->knots[span + 1] - baseline->knots[span]);
    size_t parts = 1 + (size_t)fmin(change, 1000);
    double half = (to - from) / (double)parts / 2;
    for (size_t part = 0; part < parts; part++) {
        double middle = from + (double)(2 * part + 1) * half;
        for (size_t i = 0; i < HZ_COUNT(nodes); i++)
            total += weights[i] * (value(baseline, parameters, middle - half * nodes[i]) +
                                   value(baseline, parameters, middle + half * nodes[i]));
    }
    return half * total;
}

static double cumulative(const hz_baseline *baseline, const double *parameters, double from, double to) {
    size_t last = hz_span_of(baseline->knots, baseline->knot_count, to);
    double total = 0;
    for (size_t span = hz_span_of(baseline->knots, baseline->knot_count, from); span <= last; span++) {
        double end = span == last ? to : baseline->knots[span + 1];
        total += span_integral(baseline, parameters, span, from, end);
        from = end;
    }
    return total;
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    for (size_t j = 0; j < baseline->size; j++)
        parameters[j] =
            log_level + slope * (hz_greville_site(baseline->knots, baseline->knot_count, j) - baseline->centre);
}

static bool from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    hz_report_unchanged(baseline, reported, working, NULL);
    return true;
}

const hz_family_type hz_log_spline_family = {value,        derivatives,         cumulative,   approximate,
                                             hz_shift_all, hz_report_unchanged, from_reported};
