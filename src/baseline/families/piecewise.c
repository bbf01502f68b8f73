/* alpha(t) = exp(p_j) / scale on piece j, (knots[j], knots[j + 1]], the first and the last piece going on for ever. The
 * intensities of the pieces are reported. `constant` is the case of one piece, and has no knots. */
#include "baseline/families/common.h"

#include <math.h>

static size_t piece_of(const hz_baseline *baseline, double time) {
    return baseline->size == 1 ? 0 : hz_span_of(baseline->knots, baseline->knot_count, time);
}

static double intensity_of(const hz_baseline *baseline, const double *parameters, size_t piece) {
    return exp(parameters[piece]) / baseline->scale;
}

static double value(const hz_baseline *baseline, const double *parameters, double time) {
    return intensity_of(baseline, parameters, piece_of(baseline, time));
}

static hz_baseline_point derivatives(const hz_baseline *baseline, const double *parameters, double time) {
    size_t piece = piece_of(baseline, time);
    return hz_point_from_log((hz_baseline_point){
        .value = intensity_of(baseline, parameters, piece), .first = piece, .count = 1, .gradient = {1}});
}

static void approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    for (size_t j = 0; j < baseline->size; j++) {
        double middle = baseline->size == 1 ? baseline->centre : (baseline->knots[j] + baseline->knots[j + 1]) / 2;
        parameters[j] = log_level + slope * (middle - baseline->centre) + log(baseline->scale);
    }
}

static void to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    for (size_t j = 0; j < baseline->size; j++) {
        reported[j] = intensity_of(baseline, working, j);
        if (jacobian) jacobian[j * baseline->size + j] = reported[j];
    }
}

static void from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    for (size_t j = 0; j < baseline->size; j++) working[j] = log(reported[j] * baseline->scale);
}

static double inverse_of_constant(const double *reported, double start, double reached) {
    return start + reached / reported[0];
}

static double log_value(const hz_baseline *baseline, const double *reported, double time) {
    return log(reported[piece_of(baseline, time)]);
}

static double log_bound(const hz_baseline *baseline, const double *reported, double from, double to) {
    (void)from;
    return log_value(baseline, reported, to);
}

const hz_family hz_piecewise_family = {
    .name = "piecewise",
    .basis = HZ_BASIS_STEPS,
    .link = HZ_LINK_LOG,
    .level = HZ_NONE,
    .labels = {"rates ", ""},
    .check = hz_check_positive,
    .value = value,
    .derivatives = derivatives,
    .approximate = approximate,
    .shift = hz_shift_all,
    .to_reported = to_reported,
    .from_reported = from_reported,
    .log_value = log_value,
    .log_bound = log_bound,
};

const hz_family hz_constant_family = {
    .name = "constant",
    .basis = HZ_BASIS_ONE,
    .link = HZ_LINK_LOG,
    .level = 0,
    .labels = {"rate ", ""},
    .check = hz_check_positive,
    .value = value,
    .derivatives = derivatives,
    .approximate = approximate,
    .shift = hz_shift_level,
    .to_reported = to_reported,
    .from_reported = from_reported,
    .inverse_cumulative = inverse_of_constant,
    .log_value = log_value,
    .log_bound = log_bound,
};
