/* Constant between cuts; `constant` is the case of one piece. */
#include "baseline/families/families.h"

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
    double rate = intensity_of(baseline, parameters, piece);
    return (hz_baseline_point){.value = rate, .first = piece, .count = 1, .gradient = {rate}, .hessian = {{rate}}};
}

static double cumulative(const hz_baseline *baseline, const double *parameters, double from, double to) {
    size_t last = piece_of(baseline, to);
    double total = 0;
    for (size_t piece = piece_of(baseline, from); piece <= last; piece++) {
        double end = piece == last ? to : baseline->knots[piece + 1];
        total += intensity_of(baseline, parameters, piece) * (end - from);
        from = end;
    }
    return total;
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

static bool from_reported(const hz_baseline *baseline, const double *reported, double *working) {
    for (size_t j = 0; j < baseline->size; j++) {
        if (reported[j] <= 0) return false;
        working[j] = log(reported[j] * baseline->scale);
    }
    return true;
}

const hz_family_type hz_piecewise_family = {value,        derivatives, cumulative,   approximate,
                                            hz_shift_all, to_reported, from_reported};
