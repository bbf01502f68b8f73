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

/* Eight-point Gauss-Legendre quadrature on parts of a span across which the exponent changes by about one at most. */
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
    return hz_sum_over_spans(baseline, parameters, from, to, span_integral);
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
    .cumulative = cumulative,
    .approximate = hz_approximate_at_sites,
    .shift = hz_shift_all,
    .to_reported = hz_to_reported_unchanged,
    .from_reported = hz_from_reported_unchanged,
    .roughness = roughness,
    .log_value = log_value,
    .log_bound = hz_largest_on_span,
};
