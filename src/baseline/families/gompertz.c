/* alpha(t) = level * exp(slope * t), which is reported. In working parameters it is
 * exp(p_0 + p_1 (t - centre) / scale) / scale. */
#include "baseline/families/common.h"
#include "baseline/inversion.h"

enum { LOG_LEVEL, SLOPE, SIZE };

static double scaled(const hz_baseline *baseline, double time) {
    return (time - baseline->centre) / baseline->scale;
}

/* A list of initial values may hold one pair for each stratum. */
static const char *check(size_t index, double parameter) {
    return index % SIZE == SLOPE ? NULL : hz_check_positive(index, parameter);
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return exp(parameters[LOG_LEVEL] + parameters[SLOPE] * scaled(baseline, time)) / baseline->scale;
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    return hz_point_from_log((hz_baseline_point){
        .value = value(baseline, parameters, time), .count = SIZE, .gradient = {1, scaled(baseline, time)}});
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    parameters[LOG_LEVEL] = log_level + log(baseline->scale);
    parameters[SLOPE] = slope * baseline->scale;
}

static void to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    double level = value(baseline, working, 0);
    reported[0] = level;
    reported[1] = working[SLOPE] / baseline->scale;
    if (!jacobian) return;
    jacobian[0] = level;
    jacobian[1] = level * scaled(baseline, 0);
    jacobian[3] = 1 / baseline->scale;
}

static void from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    double level = reported[0], slope = reported[1];
    approximate(baseline, log(level) + slope * baseline->centre, slope, working);
}

static double inverse_cumulative(const double *reported, double start, double reached) {
    double level = reported[0], slope = reported[1];
    return hz_gompertz_event_time(level * exp(slope * start), slope, start, reached);
}

const hz_family hz_gompertz_family = {
    .name = "gompertz",
    .basis = HZ_BASIS_TIME,
    .link = HZ_LINK_LOG,
    .level = LOG_LEVEL,
    .labels = {"level ", "slope "},
    .check = check,
    .value = value,
    .derivatives = derivatives,
    .approximate = approximate,
    .shift = hz_shift_level,
    .to_reported = to_reported,
    .from_reported = from_reported,
    .inverse_cumulative = inverse_cumulative,
};
