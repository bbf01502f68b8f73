#include "fit/inference/hypotheses/term_tests.h"

#include "fit/inference/hypotheses/chi_square.h"

#include <math.h>
#include <string.h>

typedef struct test_list {
    const hz_fit *fit;
    const hz_effect_curve *curves;
    size_t curve_count;
    hz_term_test *tests;
    size_t count;
} test_list;

hz_z_test hz_test_parameter(const hz_fit *fit, size_t parameter) {
    double error = fit->estimate.states[parameter] == HZ_FREE ? fit->errors[parameter] : NAN;
    double z = error > 0 ? fit->reported[parameter] / error : NAN;
    return (hz_z_test){error, z, hz_chi_square_tail(z * z, 1)};
}

bool hz_is_duration(const hz_coefficient *coefficient) {
    return coefficient->term == HZ_NONE && strcmp(coefficient->name, HZ_DURATION) == 0;
}

/* The order selection test, where the fit has made one; otherwise Wald's, which takes no account of choosing kappa. */
static void test_curve(const hz_fit *fit, const hz_effect_curve *curve, bool constant, hz_term_test *test) {
    const double *made =
        fit->estimate.curve_tests && curve->penalty != HZ_NONE
            ? fit->estimate.curve_tests + curve->penalty * HZ_CURVE_TEST_NUMBERS + (constant ? HZ_TEST_NUMBERS : 0)
            : NULL;
    test->order_selected = made && isfinite(made[HZ_TEST_P]) && made[HZ_TEST_DEGREES] >= 1 &&
                           made[HZ_TEST_DEGREES] <= (double)fit->layout->parameter_count;
    test->approximate = !test->order_selected;
    test->wald = test->order_selected
                     ? (hz_wald){made[HZ_TEST_CHI_SQUARE], made[HZ_TEST_P], (size_t)made[HZ_TEST_DEGREES]}
                     : hz_wald_curve(curve, constant);
}

static void test_curves(test_list *list, size_t term, hz_term_test test) {
    for (const hz_effect_curve *curve = list->curves; curve < list->curves + list->curve_count; curve++) {
        if (curve->term != term) continue;
        test.term = curve->name;
        for (int constant = 0; constant <= (curve->column != HZ_NONE); constant++) {
            test.hypothesis = constant ? HZ_CONSTANT_EFFECT : HZ_NO_EFFECT;
            test_curve(list->fit, curve, constant, &test);
            list->tests[list->count++] = test;
        }
    }
}

/* A term of one numeric column has only the test of its coefficient. `tested` is scratch, by parameter. */
static hz_status test_term(hz_context *context, test_list *list, size_t term, bool *tested) {
    const hz_fit *fit = list->fit;
    const hz_layout *layout = fit->layout;
    const hz_term *spec = &fit->model->terms[term];
    hz_term_test test = {.transition = fit->model->transitions[spec->transition].name, .term = spec->name};
    if (spec->kind == HZ_TERM_SMOOTH || spec->kind == HZ_TERM_VARYING) {
        test_curves(list, term, test);
        return HZ_OK;
    }
    bool categorical = false;
    for (size_t v = 0; v < spec->variable_count; v++)
        categorical |= layout->data_summary.variables[spec->variables[v]].levels.count > 0;
    if (!categorical) return HZ_OK;
    memset(tested, 0, layout->parameter_count * sizeof *tested);
    for (const hz_coefficient *c = layout->coefficients; c < layout->coefficients + layout->coefficient_count; c++)
        if (c->term == term && fit->estimate.states[c->parameter] == HZ_FREE) tested[c->parameter] = true;
    HZ_TRY(hz_wald_parameters(context, fit, tested, &test.wald));
    if (test.wald.degrees > 0) list->tests[list->count++] = test;
    return HZ_OK;
}

/* The model is Markov if gamma is zero, or a curve in duration is flat. */
static void test_markov(test_list *list) {
    const hz_fit *fit = list->fit;
    const hz_layout *layout = fit->layout;
    for (const hz_effect_curve *curve = list->curves; curve < list->curves + list->curve_count; curve++) {
        if (curve->term != HZ_NONE) continue;
        hz_term_test test = {fit->model->transitions[curve->transition].name, curve->name, .hypothesis = HZ_MARKOV};
        test_curve(fit, curve, false, &test);
        test.approximate &= curve->penalty != HZ_NONE;
        if (test.wald.degrees > 0) list->tests[list->count++] = test;
    }
    for (const hz_coefficient *c = layout->coefficients; c < layout->coefficients + layout->coefficient_count; c++) {
        if (!hz_is_duration(c) || fit->estimate.states[c->parameter] != HZ_FREE) continue;
        hz_z_test test = hz_test_parameter(fit, c->parameter);
        list->tests[list->count++] = (hz_term_test){fit->model->transitions[c->transition].name,
                                                    c->name,
                                                    HZ_MARKOV,
                                                    false,
                                                    false,
                                                    {test.z * test.z, test.p, 1}};
    }
}

hz_status hz_term_tests(hz_context *context, const hz_fit *fit, const hz_effect_curve *curves, size_t curve_count,
                        hz_term_test **tests, size_t *count) {
    const hz_model *model = fit->model;
    *tests = HZ_NEW(hz_term_test, model->term_count + 2 * curve_count + model->transition_count);
    test_list list = {fit, curves, curve_count, *tests, 0};
    bool *tested = HZ_NEW(bool, fit->layout->parameter_count);
    hz_status status = hz_agree_allocated(context, list.tests && tested);
    for (size_t term = 0; status == HZ_OK && term < model->term_count; term++)
        status = test_term(context, &list, term, tested);
    if (status == HZ_OK) test_markov(&list);
    *count = list.count;
    free(tested);
    return status;
}
