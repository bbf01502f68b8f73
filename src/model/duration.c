#include "model/duration.h"

#include <math.h>
#include <string.h>

hz_baseline hz_duration_spline(const hz_layout *layout, size_t transition) {
    hz_knots knots = hz_duration_knots(layout, transition);
    return (hz_baseline){
        .family = hz_recommended_family, .size = knots.count + 2, .knots = knots.values, .knot_count = knots.count};
}

void hz_duration_effect_from_reported(const hz_layout *layout, size_t transition, const double *parameters,
                                      hz_duration_effect *effect) {
    const hz_transition *spec = &layout->model->transitions[transition];
    effect->slope = spec->duration ? parameters[0] : 0;
    effect->knots = spec->smooth_duration ? hz_duration_knots(layout, transition) : (hz_knots){0};
    for (size_t j = 0; spec->smooth_duration && j < effect->knots.count + 2; j++) {
        size_t place = hz_duration_place(effect->knots.count, j);
        effect->coefficients[j] = place == HZ_NONE ? 0 : parameters[place];
    }
}

void hz_duration_effect_from_working(const hz_layout *layout, size_t transition, const double *parameters,
                                     hz_duration_effect *effect) {
    hz_duration_effect_from_reported(layout, transition, parameters, effect);
    effect->slope /= layout->time_scale;
}

void hz_duration_effect_values(const hz_duration_effect *effect, const hz_span_polynomials *polynomials,
                               const double *durations, size_t count, double *values) {
    if (effect->knots.count == 0) {
        for (size_t i = 0; i < count; i++) values[i] = effect->slope * durations[i];
        return;
    }
    const double *knots = effect->knots.values, last = knots[effect->knots.count - 1];
    size_t span = hz_span_of(knots, effect->knots.count, durations[count - 1]);
    double cubic[HZ_CUBIC] = {0};
    for (size_t i = 0; i < HZ_CUBIC; i++)
        for (size_t m = 0; m < HZ_CUBIC; m++) cubic[m] += effect->coefficients[span + i] * polynomials[span].of[i][m];
    for (size_t i = 0; i < count; i++) {
        double x = (durations[i] < last ? durations[i] : last) - knots[span];
        values[i] = ((cubic[3] * x + cubic[2]) * x + cubic[1]) * x + cubic[0];
    }
}

void hz_duration_gradient(const hz_layout *layout, size_t transition, double duration, double *gradient) {
    const hz_transition *spec = &layout->model->transitions[transition];
    if (spec->duration) gradient[0] = duration / layout->time_scale;
    if (!spec->smooth_duration) return;
    hz_knots knots = hz_duration_knots(layout, transition);
    double values[HZ_CUBIC];
    size_t first = hz_bspline_values(knots, fmin(duration, knots.values[knots.count - 1]), values);
    memset(gradient, 0, layout->predictors[transition].duration_count * sizeof *gradient);
    for (size_t i = 0; i < HZ_CUBIC; i++) {
        size_t place = hz_duration_place(knots.count, first + i);
        if (place != HZ_NONE) gradient[place] = values[i];
    }
}

bool hz_duration_roughness(const hz_layout *layout, size_t transition, double *matrix) {
    hz_knots knots = hz_duration_knots(layout, transition);
    hz_baseline spline = hz_duration_spline(layout, transition);
    size_t all = spline.size;
    double *whole = HZ_NEW(double, all *all);
    if (!whole) return false;
    hz_baseline_roughness(&spline, whole);
    for (size_t i = 0; i < all; i++)
        for (size_t j = 0; j < all; j++) {
            size_t row = hz_duration_place(knots.count, i), column = hz_duration_place(knots.count, j);
            if (row != HZ_NONE && column != HZ_NONE) matrix[row * (all - 1) + column] = whole[i * all + j];
        }
    free(whole);
    return true;
}

double hz_duration_at_share(hz_knots knots, double longest, double share) {
    if (knots.count == 0) return longest * share * (0.5 + share / 2);
    size_t spans = hz_span_of(knots.values, knots.count, longest) + 1;
    double place = share * (double)spans;
    size_t span = hz_smaller((size_t)place, spans - 1);
    double start = fmax(knots.values[span], 0), end = fmin(knots.values[span + 1], longest);
    return fmax(start + (place - (double)span) * (end - start), 0);
}
