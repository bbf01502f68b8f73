#include "baseline/families/common.h"

#include <math.h>

hz_baseline_point hz_point_from_log(hz_baseline_point point) {
    for (size_t i = 0; i < point.count; i++)
        for (size_t j = 0; j < point.count; j++)
            point.hessian[i][j] = point.value * (point.hessian[i][j] + point.gradient[i] * point.gradient[j]);
    for (size_t i = 0; i < point.count; i++) point.gradient[i] *= point.value;
    return point;
}

const char *hz_check_nothing(size_t index, double value) {
    (void)index, (void)value;
    return NULL;
}

const char *hz_check_positive(size_t index, double value) {
    (void)index;
    return value > 0 ? NULL : "positive";
}

void hz_shift_level(const hz_baseline *baseline, double shift, double *parameters, double *derivative) {
    parameters[baseline->family->level] += shift;
    if (derivative) derivative[baseline->family->level] = 1;
}

void hz_shift_all(const hz_baseline *baseline, double shift, double *parameters, double *derivative) {
    for (size_t j = 0; j < baseline->size; j++) {
        parameters[j] += shift;
        if (derivative) derivative[j] = 1;
    }
}

void hz_approximate_at_sites(const hz_baseline *baseline, double log_level, double slope, double *parameters) {
    for (size_t j = 0; j < baseline->size; j++)
        parameters[j] = log_level + slope * (hz_greville_site(hz_baseline_knots(baseline), j) - baseline->centre);
}

/* This bounds log alpha, since B-splines are not negative and add up to one. */
double hz_largest_on_span(const hz_baseline *baseline, const double *parameters, double from, double to) {
    (void)from;
    size_t span = hz_span_of(baseline->knots, baseline->knot_count, to);
    double largest = -INFINITY;
    for (size_t i = 0; i < HZ_CUBIC; i++) largest = fmax(largest, parameters[span + i]);
    return largest;
}

void hz_to_reported_unchanged(const hz_baseline *baseline, const double *working, double *reported, double *jacobian) {
    for (size_t j = 0; j < baseline->size; j++) {
        reported[j] = working[j];
        if (jacobian) jacobian[j * baseline->size + j] = 1;
    }
}

void hz_from_reported_unchanged(const hz_baseline *baseline, const double *reported, double *working) {
    hz_to_reported_unchanged(baseline, reported, working, NULL);
}
