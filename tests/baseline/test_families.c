#include "support/check.h"
#include "support/families.h"

#include "baseline/baseline.h"

#include <math.h>
#include <string.h>

enum { KNOTS = 6, SIZE = KNOTS + 2 };
static const double knots[KNOTS] = {60, 63, 71, 80, 82, 100};

static hz_baseline make(const char *name) {
    const hz_family *family = family_named(name);
    size_t count = hz_family_has_knots(family) ? KNOTS : 0;
    return (hz_baseline){family, hz_family_size(family, count), count ? knots : NULL, count, 81, 10, 0};
}

static void choose_parameters(const hz_baseline *baseline, double *parameters) {
    hz_baseline_approximate(baseline, -3, 0.09, parameters);
    for (size_t j = 0; j < baseline->size; j++) parameters[j] *= 1 + 0.3 * sin((double)(5 * j + 1));
}

static void every_descriptor_is_complete(void **state) {
    (void)state;
    for (const hz_family *const *row = hz_families; *row; row++) {
        const hz_family *family = *row;
        assert_true(family_named(family->name) == family && family->basis != 0 && family->link != 0);
        assert_true(family->check && family->value && family->derivatives);
        assert_true(family->approximate && family->shift && family->to_reported && family->from_reported);
        assert_true(hz_family_has_spline(family) ? family->roughness != NULL : family->labels[0] && family->labels[1]);
        assert_true(hz_family_has_knots(family) ? family->level == HZ_NONE : family->level < hz_family_size(family, 0));
        assert_true(hz_family_has_knots(family) ? family->log_bound != NULL : family->inverse_cumulative != NULL);
        assert_true(!family->log_bound == !family->log_value);
    }
}

static void reported_parameters_follow_the_documented_formulas(void **state) {
    (void)state;
    double working[SIZE];
    hz_baseline weibull = make("weibull"), gompertz = make("gompertz"), piecewise = make("piecewise");
    assert_true(hz_baseline_from_reported(&weibull, (double[]){0.7, 0.02}, working));
    ASSERT_NEAR(hz_baseline_value(&weibull, working, 30), 0.7 * pow(0.02, 0.7) * pow(30, -0.3), 1e-15);
    assert_true(hz_baseline_from_reported(&gompertz, (double[]){0.3, -0.1}, working));
    ASSERT_NEAR(hz_baseline_value(&gompertz, working, 5), 0.3 * exp(-0.5), 1e-14);
    assert_true(hz_baseline_from_reported(&piecewise, (double[]){1, 2, 3, 4, 5}, working));
    ASSERT_NEAR(hz_baseline_value(&piecewise, working, 63), 1, 1e-14);
    assert_false(hz_baseline_from_reported(&weibull, (double[]){0, 0.02}, working));
}

/* Simpson's rule on each span, which is exact for a cubic spline. */
static double integral_between_knots(const hz_baseline *baseline, const double *parameters) {
    double total = 0;
    for (const double *knot = baseline->knots; knot + 1 < baseline->knots + baseline->knot_count; knot++) {
        double ends =
            hz_baseline_value(baseline, parameters, knot[0]) + hz_baseline_value(baseline, parameters, knot[1]);
        total +=
            (knot[1] - knot[0]) * (ends + 4 * hz_baseline_value(baseline, parameters, (knot[0] + knot[1]) / 2)) / 6;
    }
    return total;
}

static void each_m_spline_integrates_to_one(void **state) {
    (void)state;
    hz_baseline spline = make("spline");
    for (size_t j = 0; j < SIZE; j++) {
        double parameters[SIZE] = {0};
        parameters[j] = 1;
        ASSERT_NEAR(integral_between_knots(&spline, parameters), 1, 1e-14);
    }
}

static double penalty_of(const hz_baseline *baseline, const double *parameters) {
    double matrix[SIZE * SIZE], penalty = 0;
    hz_baseline_roughness(baseline, matrix);
    for (size_t i = 0; i < SIZE; i++)
        for (size_t j = 0; j < SIZE; j++) penalty += parameters[i] * matrix[i * SIZE + j] * parameters[j];
    return penalty;
}

/* By Marsden's identity these coefficients give t^3, whose squared second derivative integrates to 12 t^3. */
static void roughness_of_a_cubic(void **state) {
    (void)state;
    const double repeated[] = {60, 60, 60, 63, 71, 80, 82, 100, 100, 100};
    hz_baseline spline = make("spline");
    double parameters[SIZE];
    for (size_t j = 0; j < SIZE; j++)
        parameters[j] =
            repeated[j] * repeated[j + 1] * repeated[j + 2] / hz_mspline_factor(hz_baseline_knots(&spline), j);
    ASSERT_NEAR(hz_baseline_value(&spline, parameters, 75), 75.0 * 75 * 75, 1e-8);
    ASSERT_NEAR(penalty_of(&spline, parameters) / (12 * (1e6 - 216e3)), 1, 1e-9);
}

/* On equal knots that continue, the B-splines at a knot are 1/6, 4/6 and 1/6, with slopes -1/2h, 0 and 1/2h. */
static void a_pspline_continues_as_a_gompertz(void **state) {
    (void)state;
    const double equal[] = {0, 2, 4}, theta[] = {log(1), log(2), log(9), log(3), log(3)};
    hz_baseline pspline = {.family = family_named("pspline"), .size = 5, .knots = equal, .knot_count = 3};
    double first, last, level = (9 + 4 * 3 + 3) / 6.0, slope = (3 - 9) / 4.0 / level;
    ASSERT_NEAR(hz_baseline_value(&pspline, theta, 0), (1 + 4 * 2 + 9) / 6.0, 1e-14);
    ASSERT_NEAR(hz_baseline_value(&pspline, theta, 4), level, 1e-14);
    ASSERT_NEAR(hz_baseline_value(&pspline, theta, 11), level * exp(7 * slope), 1e-14);
    double inside = 2 * (1 + 12 * 2 + 22 * 9 + 12 * 3 + 3) / 24.0;
    ASSERT_NEAR(integral_between_knots(&pspline, theta), inside, 1e-13);
    hz_baseline_domain(&pspline, &first, &last);
    assert_true(first == 0 && isinf(last));
}

static void the_pspline_penalty_is_of_divided_differences(void **state) {
    (void)state;
    const double continued[] = {54, 57, 60, 63, 71, 80, 82, 100, 118, 136};
    hz_baseline pspline = make("pspline");
    double theta[SIZE], sites[SIZE], days[KNOTS], expected = 0;
    hz_baseline_approximate(&pspline, -3, 0.09, theta);
    ASSERT_NEAR(penalty_of(&pspline, theta), 0, 1e-12);
    choose_parameters(&pspline, theta);
    for (size_t j = 0; j < SIZE; j++) sites[j] = (continued[j] + continued[j + 1] + continued[j + 2]) / 3;
    for (size_t j = 0; j + 2 < SIZE; j++) {
        double before = sites[j + 1] - sites[j], after = sites[j + 2] - sites[j + 1];
        expected += before * after * pow((theta[j + 2] - theta[j + 1]) / after - (theta[j + 1] - theta[j]) / before, 2);
    }
    ASSERT_NEAR(penalty_of(&pspline, theta), expected, 1e-11);
    for (size_t k = 0; k < KNOTS; k++) days[k] = 365.25 * knots[k];
    pspline.knots = days;
    ASSERT_NEAR(penalty_of(&pspline, theta), expected, 1e-11);
}

static void check_parameter(const hz_baseline *baseline, const double *parameters, size_t j, double time) {
    const double step = 1e-6;
    double moved[2][SIZE], reported[3][SIZE], jacobian[SIZE * SIZE];
    hz_baseline_point around[2], at = hz_baseline_derivatives(baseline, parameters, time);
    for (size_t side = 0; side < 2; side++) {
        memcpy(moved[side], parameters, sizeof moved[side]);
        moved[side][j] += side ? step : -step;
        around[side] = hz_baseline_derivatives(baseline, moved[side], time);
        hz_baseline_to_reported(baseline, moved[side], reported[side], NULL);
    }
    bool alive = j >= at.first && j < at.first + at.count;
    ASSERT_NEAR(alive ? at.gradient[j - at.first] : 0, (around[1].value - around[0].value) / (2 * step), 1e-9);
    for (size_t i = 0; alive && i < at.count; i++)
        ASSERT_NEAR(at.hessian[i][j - at.first], (around[1].gradient[i] - around[0].gradient[i]) / (2 * step), 1e-9);
    hz_baseline_to_reported(baseline, parameters, reported[2], jacobian);
    for (size_t i = 0; i < baseline->size; i++)
        ASSERT_NEAR(jacobian[i * baseline->size + j], (reported[1][i] - reported[0][i]) / (2 * step), 1e-8);
}

static void derivatives_match_finite_differences(void **state) {
    (void)state;
    for (const hz_family *const *family = hz_families; *family; family++) {
        hz_baseline baseline = make((*family)->name);
        double parameters[SIZE] = {0};
        choose_parameters(&baseline, parameters);
        for (size_t j = 0; j < baseline.size; j++) check_parameter(&baseline, parameters, j, 74);
        for (size_t j = 0; (*family)->continued && j < baseline.size; j++)
            check_parameter(&baseline, parameters, j, 102);
        double before = hz_baseline_value(&baseline, parameters, 90);
        hz_baseline_shift(&baseline, log(3), parameters, NULL);
        ASSERT_NEAR(hz_baseline_value(&baseline, parameters, 90), 3 * before, 1e-13);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_descriptor_is_complete),
                                       cmocka_unit_test(reported_parameters_follow_the_documented_formulas),
                                       cmocka_unit_test(each_m_spline_integrates_to_one),
                                       cmocka_unit_test(roughness_of_a_cubic),
                                       cmocka_unit_test(a_pspline_continues_as_a_gompertz),
                                       cmocka_unit_test(the_pspline_penalty_is_of_divided_differences),
                                       cmocka_unit_test(derivatives_match_finite_differences)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
