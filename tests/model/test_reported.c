/* The map between working and reported parameters. */
#include "examples.h"

#include "base/random.h"
#include "linalg/dense.h"
#include "model/effect.h"
#include "model/reported.h"

#include <math.h>
#include <string.h>

enum { MOST = 128 };

static const char *const families[] = {"spline",   "log_spline", "weibull",
                                       "gompertz", "constant",   "piecewise, cuts: [70, 80]"};

/* Every kind of parameter at once. */
static hz_layout *rich_layout(size_t variant) {
    char *text = hz_format(
        ILLNESS_DEATH "reference: %s\nbaseline: {family: %s}\n" TRANSITIONS(
            "{covariates: [x, sex, smooth(z), varying(v)], baseline: {strata: g}}",
            "{covariates: [x, town, calendar(y)]}",
            "{covariates: [x, sex, town], shared: {x: healthy -> dead}, baseline: {same_as: healthy -> dead}}"),
        variant % 2 ? "zero" : "mean", families[variant / 2]);
    hz_layout *layout = lay_out(text);
    free(text);
    REQUIRE(layout->parameter_count <= MOST);
    return layout;
}

static void draw_working(const hz_layout *layout, double *working) {
    hz_random random = hz_random_stream(7, 0);
    for (size_t p = 0; p < layout->parameter_count; p++)
        working[p] = hz_random_uniform(&random) - (layout->parameters[p].bounded ? 0 : 0.5);
}

static void gradients_agree_with_finite_differences(void **state) {
    (void)state;
    const double step = 1e-6;
    for (size_t variant = 0; variant < 2 * HZ_COUNT(families); variant++) {
        hz_layout *layout = rich_layout(variant);
        double working[MOST], up[MOST], down[MOST], rows[MOST][MOST];
        hz_error error;
        draw_working(layout, working);
        for (size_t i = 0; i < layout->parameter_count; i++)
            ASSERT_OK(&error, hz_reported_gradient(layout, working, i, rows[i], &error));
        for (size_t j = 0; j < layout->parameter_count; j++) {
            working[j] += step;
            hz_to_reported(layout, working, up);
            working[j] -= 2 * step;
            hz_to_reported(layout, working, down);
            working[j] += step;
            for (size_t i = 0; i < layout->parameter_count; i++)
                ASSERT_NEAR(rows[i][j], (up[i] - down[i]) / (2 * step), 1e-7 * (fabs(up[i]) + fabs(rows[i][j])));
            double unit = hz_reported_unit(layout, j);
            assert_true(isnan(unit) || unit == rows[j][j]);
        }
        discard(layout);
    }
}

static void initial_values_invert_the_report(void **state) {
    (void)state;
    for (size_t variant = 0; variant < 2 * HZ_COUNT(families); variant++) {
        hz_layout *layout = rich_layout(variant);
        double working[MOST], reported[MOST], again[MOST] = {0};
        hz_error error;
        draw_working(layout, working);
        hz_to_reported(layout, working, reported);
        for (size_t p = 0; p < layout->parameter_count; p++) layout->parameters[p].initial = reported[p];
        ASSERT_OK(&error, hz_apply_initial(layout, again, &error));
        for (size_t p = 0; p < layout->parameter_count; p++) ASSERT_NEAR(again[p], working[p], 1e-12);
        discard(layout);
    }
}

/* As an engine computes it, for a subject of the first cell and the base town. */
static double intensity(const hz_layout *layout, const double *working, size_t transition, const double *values,
                        double time) {
    double local[MOST], design[MOST];
    for (size_t l = 0; l < layout->local_count; l++) local[l] = working[layout->cell_parameters[l]];
    for (size_t c = 0; c < layout->column_count; c++)
        design[c] = (values[c] - layout->columns[c].centre) / layout->columns[c].scale;
    const hz_baseline *baseline = &layout->baselines[layout->model->transitions[transition].baseline];
    return hz_baseline_value(baseline, local + baseline->first_local, time) *
           exp(hz_effect_of(layout, transition, local, design).level);
}

#define GIVEN(ratio)                                                                                                   \
    ILLNESS_DEATH TRANSITIONS("",                                                                                      \
                              "{covariates: [x], initial: {x: 0.2}, baseline: {family: weibull, initial: [8, 0.01]}}", \
                              "{covariates: [x, z], baseline: {same_as: healthy -> dead}, " ratio "}")

static void values_mean_what_the_model_file_says(void **state) {
    (void)state;
    static const char *const models[] = {
        GIVEN("initial: {x: -0.3, z: 0.1, log_ratio: 1.5}"),
        GIVEN("initial: {x: -0.3, z: 0.1, log_ratio: 1.5}") "reference: zero",
        GIVEN("initial: {x: -0.3, z: 0.1}, fixed: {log_ratio: 1.5}") "reference: zero"};
    for (size_t m = 0; m < HZ_COUNT(models); m++) {
        hz_layout *layout = lay_out(models[m]);
        double working[MOST] = {0}, values[MOST] = {4, 7}, x = m ? 4 : 4 - 1, z = m ? 7 : 7 - 1.25;
        hz_error error;
        ASSERT_OK(&error, hz_apply_initial(layout, working, &error));
        double weibull = 8 * pow(0.01, 8) * pow(75, 7);
        ASSERT_NEAR(intensity(layout, working, 1, values, 75), weibull * exp(0.2 * x), 1e-14);
        ASSERT_NEAR(intensity(layout, working, 2, values, 75), weibull * exp(1.5 - 0.3 * x + 0.1 * z), 1e-14);
        /* Only a fixed log ratio stays put when the other coefficients move. */
        assert_int_equal(isnan(hz_reported_unit(layout, parameter_named(layout, "ill -> dead: log_ratio"))) != 0,
                         m == 1);
        discard(layout);
    }
}

static void the_mean_of_a_wide_factor_is_its_shares(void **state) {
    (void)state;
    hz_layout *layout = lay_out(ILLNESS_DEATH TRANSITIONS(
        "{covariates: town, initial: {town=t12: 0.78}, baseline: {family: constant, initial: 0.02}}", "", ""));
    double working[MOST] = {0}, direction[MOST];
    hz_error error;
    ASSERT_OK(&error, hz_apply_initial(layout, working, &error));
    ASSERT_NEAR(intensity(layout, working, 0, working, 70), 0.02 * exp(-0.12), 1e-15);
    hz_reference_direction(layout, 0, direction);
    ASSERT_NEAR(hz_dot(direction, working, layout->parameter_count), 0.12, 1e-15);
    discard(layout);
}

/* Least squares reproduce x^3 exactly, and the integral of (6x)^2 from a to b is 12 (b^3 - a^3). */
static double roughness_of_cube(const hz_layout *layout, size_t penalty, double shift) {
    const hz_penalty *about = &layout->penalties[penalty];
    const hz_numbers *knots = &layout->data_summary.term_knots[about->term];
    size_t size = knots->count + 2;
    double normal[MOST] = {0}, coefficients[MOST] = {0}, matrix[MOST], working[MOST] = {0}, total = 0;
    for (int point = 0; point <= 40; point++) {
        double x = knots->values[0] + (knots->values[knots->count - 1] - knots->values[0]) * point / 40,
               basis[HZ_CUBIC];
        size_t first = hz_bspline_values((hz_knots){.values = knots->values, .count = knots->count}, x, basis);
        for (size_t i = 0; i < HZ_CUBIC; i++) {
            coefficients[first + i] += basis[i] * pow(x - shift, 3);
            for (size_t j = 0; j < HZ_CUBIC; j++) normal[(first + i) * size + first + j] += basis[i] * basis[j];
        }
    }
    assert_true(hz_dense_factor(normal, size) == HZ_NONE);
    hz_dense_solve(normal, size, coefficients, 1);
    for (size_t j = 0; j < about->size; j++) {
        const hz_design_column *column = &layout->columns[layout->parameters[about->first_parameter + j].source];
        working[j] = column->scale * (column->varying ? coefficients[j]
                                                      : coefficients[column->parts[0].index] -
                                                            coefficients[hz_omitted_basis(layout, about->term)]);
    }
    hz_error error;
    ASSERT_OK(&error, hz_penalty_matrix(layout, penalty, matrix, &error));
    for (size_t i = 0; i < about->size; i++)
        total += working[i] * hz_dot(matrix + i * about->size, working, about->size);
    return total;
}

static void penalties_of_effects_are_in_the_users_units(void **state) {
    (void)state;
    hz_layout *layout = lay_out(
        ILLNESS_DEATH "baseline: {family: constant}\n" TRANSITIONS("{covariates: [smooth(x), varying(z)]}", "", ""));
    ASSERT_NEAR(roughness_of_cube(layout, 0, 0), 12e3, 1e-6);
    ASSERT_NEAR(roughness_of_cube(layout, 1, 60), 12 * 64e3, 1e-4);
    discard(layout);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(gradients_agree_with_finite_differences),
                                       cmocka_unit_test(initial_values_invert_the_report),
                                       cmocka_unit_test(values_mean_what_the_model_file_says),
                                       cmocka_unit_test(the_mean_of_a_wide_factor_is_its_shares),
                                       cmocka_unit_test(penalties_of_effects_are_in_the_users_units)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
