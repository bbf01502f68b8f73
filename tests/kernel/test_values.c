/* The kernel's value, subject by subject, against the six formulas of the SmoothHazard paper under brute-force
 * quadrature. */
#include "kernel/patterns.h"

#include "base/quadrature.h"
#include "baseline/baseline.h"
#include "likelihood/illness_death/illness_death.h"

#include <math.h>

enum { SUBJECTS = 70, NODES = 16 };

typedef struct person {
    const hz_layout *layout;
    const double *parameters;
    double values[COLUMNS], hazard_ratio[3];
} person;

static const hz_baseline *baseline_of(const person *one, size_t transition) {
    return &one->layout->baselines[one->layout->model->transitions[transition].baseline];
}

static double intensity(const person *one, size_t transition, double time) {
    const hz_baseline *baseline = baseline_of(one, transition);
    return one->hazard_ratio[transition] * hz_baseline_value(baseline, one->parameters + baseline->first_local, time);
}

/* Two-point Gauss-Legendre quadrature, which is exact for a cubic. */
static double within_span(const person *one, size_t transition, double from, double to) {
    double half = (to - from) / 2, node = half / sqrt(3);
    return half * (intensity(one, transition, from + half - node) + intensity(one, transition, from + half + node));
}

static double cumulative(const person *one, size_t transition, double from, double to) {
    const hz_baseline *baseline = baseline_of(one, transition);
    double total = 0;
    for (size_t i = 0; i < baseline->knot_count && baseline->knots[i] < to; i++) {
        if (baseline->knots[i] <= from) continue;
        total += within_span(one, transition, from, baseline->knots[i]);
        from = baseline->knots[i];
    }
    return total + within_span(one, transition, from, to);
}

static double log_staying_healthy(const person *one, double until) {
    return -cumulative(one, 0, one->values[ENTRY_AGE], until) - cumulative(one, 1, one->values[ENTRY_AGE], until);
}

/* Long double has the range for cumulative intensities in the thousands. */
static long double falling_ill_at(const person *one, double onset) {
    double exit = one->values[EXIT_AGE];
    return expl(log_staying_healthy(one, onset) - cumulative(one, 2, onset, exit)) * intensity(one, 0, onset) *
           (one->values[DEAD] != 0 ? intensity(one, 2, exit) : 1);
}

/* On eighths of a year, among whose ends are all the knots. */
static long double falling_ill_between(const person *one, double from, double to) {
    double nodes[NODES], weights[NODES];
    hz_gauss_legendre(NODES, nodes, weights);
    long double total = 0;
    while (from < to) {
        double end = fmin(to, (floor(8 * from) + 1) / 8);
        for (size_t n = 0; n < NODES; n++)
            total += (end - from) * weights[n] * falling_ill_at(one, from + (end - from) * nodes[n]);
        from = end;
    }
    return total;
}

static double expected_loglik(const person *one) {
    double left = one->values[LAST_HEALTHY], right = one->values[FIRST_ILL], exit = one->values[EXIT_AGE];
    if (one->values[ILL] != 0)
        return (double)logl(left == right ? falling_ill_at(one, left) : falling_ill_between(one, left, right));
    return (double)logl(falling_ill_between(one, left, exit) +
                        expl(log_staying_healthy(one, exit)) * (one->values[DEAD] != 0 ? intensity(one, 1, exit) : 1));
}

static void kernel_logliks(const patterns *made, hz_isa isa, bool derivatives, double logliks[SUBJECTS]) {
    const hz_engine_type *type = &hz_illness_death_engine;
    const hz_layout *layout = made->cohort->layout;
    double gradient[64], hessian[64 * 64];
    void *engine, *packed;
    hz_error error;
    assert_true(hz_illness_death_suits(layout) && hz_illness_death_accepts(layout, made->cohort->blocks));
    ASSERT_OK(&error, type->create(layout, isa, &engine, &error));
    ASSERT_OK(&error, type->pack(engine, made->cohort->blocks, &packed, &error));
    type->set_parameters(engine, made->parameters);
    hz_evaluation evaluation = {
        .gradient = derivatives ? gradient : NULL, .hessian = derivatives ? hessian : NULL, .subject_logliks = logliks};
    ASSERT_OK(&error, type->evaluate(engine, packed, &evaluation, &error));
    double total = 0;
    for (size_t i = 0; i < SUBJECTS; i++) total += logliks[i];
    ASSERT_NEAR(evaluation.loglik, total, 1e-12 * fabs(total));
    free(packed);
    type->destroy(engine);
}

/* x multiplies the three intensities by `ratios`. */
static void compare(const patterns *made, const double ratios[3]) {
    const hz_layout *layout = made->cohort->layout;
    const hz_design_column *x = &layout->columns[0];
    for (size_t k = 0; k < 3; k++) made->parameters[layout->predictors[k].first_local] = log(ratios[k]) * x->scale;
    double expected[SUBJECTS], actual[SUBJECTS];
    for (size_t i = 0; i < SUBJECTS; i++) {
        person one = {.layout = layout, .parameters = made->parameters};
        pattern_subject(i, one.values);
        for (size_t k = 0; k < 3; k++) one.hazard_ratio[k] = pow(ratios[k], one.values[X] - x->centre);
        expected[i] = expected_loglik(&one);
    }
    for (hz_isa isa = HZ_ISA_PORTABLE; isa < HZ_ISA_COUNT; isa++)
        for (int derivatives = 0; hz_isa_available(isa) && derivatives < 2; derivatives++) {
            kernel_logliks(made, isa, derivatives, actual);
            for (size_t i = 0; i < SUBJECTS; i++) ASSERT_NEAR(actual[i], expected[i], 1e-8);
        }
}

static void compare_model(hz_context *context, const char *first, const char *second, const char *third) {
    static const double ratios[][3] = {{1.5, 0.7, 2},  {100, 1, 1},     {1, 100, 0.01},
                                       {0.01, 1, 100}, {100, 100, 100}, {1, 1, 1e4}};
    char *rest = hz_format("transitions:\n  healthy -> ill: {covariates: [x], baseline: {%s}}\n"
                           "  healthy -> dead: {covariates: [x], baseline: {%s}}\n"
                           "  ill -> dead: {covariates: [x], baseline: {%s}}\n",
                           first, second, third);
    patterns made = patterns_build(context, SUBJECTS, "", rest);
    for (size_t i = 0; i < HZ_COUNT(ratios); i++) compare(&made, ratios[i]);
    patterns_free(&made);
    free(rest);
}

static void splines_on_separate_knots(void **state) {
    compare_model(*state, "knots: [60, 70, 75, 80, 90, 100]", "knots: [55, 70, 72.5, 88, 105]",
                  "knots: [60, 65, 81, 82, 93, 100]");
}

static void splines_with_spans_of_decades(void **state) {
    compare_model(*state, "knots: [60, 61, 99, 100]", "knots: [60, 61, 99, 100]", "knots: [60, 61, 99, 100]");
}

static void psplines_beside_a_spline(void **state) {
    compare_model(*state, "family: pspline, knots: [60, 70, 75, 80, 90, 100]", "knots: [60, 70, 75, 80, 90, 100]",
                  "family: pspline, knots: [55, 65, 81, 82, 93, 105]");
}

static void constant_and_piecewise_baselines(void **state) {
    compare_model(*state, "family: piecewise, cuts: [70, 85]", "knots: [60, 66, 80, 90, 100]", "family: constant");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(splines_on_separate_knots), cmocka_unit_test(splines_with_spans_of_decades),
        cmocka_unit_test(psplines_beside_a_spline), cmocka_unit_test(constant_and_piecewise_baselines)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
