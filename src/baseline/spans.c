#include "baseline/spans.h"

/* The function that coefficient j multiplies, over B_j. */
static double basis_factor(const hz_baseline *baseline, size_t j) {
    return baseline->family->link == HZ_LINK_IDENTITY ? hz_mspline_factor(hz_baseline_knots(baseline), j) : 1;
}

static hz_cubic_span cubic_span(hz_knots knots, ptrdiff_t span) {
    hz_cubic_span cubic = {.factors = {1, 1, 1, 1}};
    for (ptrdiff_t i = 0; i < HZ_CUBIC - 1; i++) {
        cubic.below[i] = hz_knot_at(knots, span - i);
        cubic.above[i] = hz_knot_at(knots, span + 1 + i);
    }
    for (size_t d = 0; d < HZ_CUBIC - 1; d++)
        for (size_t i = 0; i <= d; i++) cubic.inverses[d][i] = 1 / (cubic.above[i] - cubic.below[d - i]);
    return cubic;
}

hz_cubic_span *hz_bspline_spans(hz_knots knots) {
    hz_cubic_span *spans = HZ_NEW(hz_cubic_span, knots.count - 1);
    for (size_t s = 0; spans && s + 1 < knots.count; s++) spans[s] = cubic_span(knots, (ptrdiff_t)s);
    return spans;
}

hz_cubic_span *hz_baseline_spans(const hz_baseline *baseline) {
    hz_cubic_span *spans = hz_bspline_spans(hz_baseline_knots(baseline));
    for (size_t s = 0; spans && s + 1 < baseline->knot_count; s++)
        for (size_t i = 0; i < HZ_CUBIC; i++) spans[s].factors[i] = basis_factor(baseline, s + i);
    return spans;
}

hz_span_polynomials *hz_baseline_polynomials(const hz_baseline *baseline) {
    size_t count = hz_family_has_spline(baseline->family) ? baseline->knot_count - 1 : 0;
    hz_span_polynomials *spans = HZ_NEW(hz_span_polynomials, count);
    for (size_t s = 0; spans && s < count; s++) {
        double bsplines[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER];
        hz_bspline_polynomials(hz_baseline_knots(baseline), HZ_CUBIC, s, baseline->knots[s], 1, bsplines);
        for (size_t i = 0; i < HZ_CUBIC; i++)
            for (size_t m = 0; m < HZ_CUBIC; m++) spans[s].of[i][m] = basis_factor(baseline, s + i) * bsplines[i][m];
    }
    return spans;
}

/* By Horner's rule, which rounding may take below zero where an additive spline vanishes. */
static void spline_values(const hz_baseline *baseline, const hz_span_polynomials *polynomials, const double *parameters,
                          const double *times, size_t count, double *values) {
    size_t span = hz_span_of(baseline->knots, baseline->knot_count, times[count - 1]);
    double cubic[HZ_CUBIC] = {0};
    for (size_t i = 0; i < HZ_CUBIC; i++) {
        double coefficient = hz_spline_coefficient(baseline, parameters[span + i]);
        for (size_t m = 0; m < HZ_CUBIC; m++) cubic[m] += coefficient * polynomials[span].of[i][m];
    }
    bool additive = hz_family_is_additive(baseline->family);
    for (size_t i = 0; i < count; i++) {
        double x = times[i] - baseline->knots[span], sum = ((cubic[3] * x + cubic[2]) * x + cubic[1]) * x + cubic[0];
        values[i] = !additive ? exp(sum) : sum > 0 ? sum : 0;
    }
}

void hz_baseline_values(const hz_baseline *baseline, const hz_span_polynomials *polynomials, const double *parameters,
                        const double *times, size_t count, double *values) {
    if (hz_family_has_spline(baseline->family) &&
        !(baseline->family->continued && times[count - 1] > baseline->knots[baseline->knot_count - 1]))
        spline_values(baseline, polynomials, parameters, times, count, values);
    else
        for (size_t i = 0; i < count; i++) values[i] = hz_baseline_value(baseline, parameters, times[i]);
}

hz_knots hz_baseline_breaks(const hz_baseline *baseline) {
    if (baseline->knot_count == 0) return (hz_knots){0};
    return (hz_knots){.values = baseline->knots + 1,
                      .count = baseline->knot_count - (baseline->family->continued ? 1 : 2)};
}
