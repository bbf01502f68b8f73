/* level * exp(slope * t), worked with on centred and scaled time. */
#include "baseline/families/families.h"

#include <math.h>

enum { LOG_LEVEL, SLOPE };

static double scaled(const hz_baseline *baseline, double time) {
    return (time - baseline->centre) / baseline->scale;
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return exp(parameters[LOG_LEVEL] + parameters[SLOPE] * scaled(baseline, time)) / baseline->scale;
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    return hz_point_from_log((hz_baseline_point){
        .value = value(baseline, parameters, time), .count = 2, .gradient = {1, scaled(baseline, time)}});
}

static double cumulative(const hz_baseline *baseline, const double *parameters, double from, double to) {
    double slope = parameters[SLOPE] / baseline->scale;
    return value(baseline, parameters, from) * (slope == 0 ? to - from : expm1(slope * (to - from)) / slope);
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    parameters[LOG_LEVEL] = log_level + log(baseline->scale);
    parameters[SLOPE] = slope * baseline->scale;
}

static void shift(const hz_baseline *baseline, double amount, double *parameters, double *derivative) {
    (void)baseline;
    parameters[LOG_LEVEL] += amount;
    if (derivative) derivative[LOG_LEVEL] = 1;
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

static bool from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    double level = reported[0], slope = reported[1];
    if (level <= 0) return false;
    approximate(baseline, log(level) + slope * baseline->centre, slope, working);
    return true;
}

const hz_family_type hz_gompertz_family = {value, derivatives, cumulative,   approximate,
                                           shift, to_reported, from_reported};
