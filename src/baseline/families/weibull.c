/* alpha(t) = shape * rate^shape * t^(shape - 1), which is reported. The working parameters are the logarithms of the
 * shape and of the cumulative intensity at the centre, which are far less correlated than shape and rate:
 * alpha(t) = exp(p_1) shape / centre * (t / centre)^(shape - 1), with shape = exp(p_0). */
#include "baseline/families/common.h"
#include "baseline/inversion.h"

enum { LOG_SHAPE, LOG_CUMULATIVE };

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    double shape = exp(parameters[LOG_SHAPE]);
    return exp(parameters[LOG_CUMULATIVE]) * shape / baseline->centre * pow(time / baseline->centre, shape - 1);
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    double growth = time > 0 ? exp(parameters[LOG_SHAPE]) * log(time / baseline->centre) : 0;
    return hz_point_from_log((hz_baseline_point){
        .value = value(baseline, parameters, time), .count = 2, .gradient = {1 + growth, 1}, .hessian = {{growth}}});
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    parameters[LOG_SHAPE] = log(fmax(1 + slope * baseline->centre, 0.5));
    parameters[LOG_CUMULATIVE] = log_level + log(baseline->centre) - parameters[LOG_SHAPE];
}

static void to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    double shape = exp(working[LOG_SHAPE]), exponent = working[LOG_CUMULATIVE] / shape;
    double rate = exp(exponent) / baseline->centre;
    reported[0] = shape;
    reported[1] = rate;
    if (!jacobian) return;
    jacobian[0] = shape;
    jacobian[2] = -rate * exponent;
    jacobian[3] = rate / shape;
}

static void from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    double shape = reported[0], rate = reported[1];
    working[LOG_SHAPE] = log(shape);
    working[LOG_CUMULATIVE] = shape * log(rate * baseline->centre);
}

static double inverse_cumulative(const double *reported, double start, double reached) {
    return hz_weibull_event_time(reported[0], reported[1], start, reached);
}

const hz_family hz_weibull_family = {
    .name = "weibull",
    .basis = HZ_BASIS_LOG_TIME,
    .link = HZ_LINK_LOG,
    .level = LOG_CUMULATIVE,
    .labels = {"shape ", "rate "},
    .check = hz_check_positive,
    .value = value,
    .derivatives = derivatives,
    .approximate = approximate,
    .shift = hz_shift_level,
    .to_reported = to_reported,
    .from_reported = from_reported,
    .inverse_cumulative = inverse_cumulative,
};
