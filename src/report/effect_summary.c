#include "report/effect_summary.h"

#include "fit/inference/chi_square.h"

#include <math.h>
#include <string.h>

hz_ratio hz_hazard_ratio(double estimate, double error, double unit) {
    double margin = HZ_NORMAL_95 * error;
    return (hz_ratio){exp(unit * estimate), exp(unit * (estimate - margin)), exp(unit * (estimate + margin))};
}

int hz_ratio_decimals(hz_ratio ratio, int fewest) {
    double finest = fmin(ratio.upper - ratio.lower, ratio.value);
    return finest > 0 ? (int)fmin(fmax(1 - floor(log10(finest)), fewest), 8) : fewest;
}

static double power_of_ten_below(double value) {
    return pow(10, floor(log10(value)));
}

/* Small units are judged by the range, since a rare 0/1 exposure has a small deviation too. */
double hz_legible_unit(const hz_layout *layout, size_t column) {
    const hz_design_column *design = &layout->columns[column];
    double range = 1;
    for (size_t i = 0; i < design->part_count; i++) {
        const hz_variable_summary *variable = &layout->data_summary.variables[design->parts[i].variable];
        if (design->parts[i].kind == HZ_PART_VALUE) range *= variable->high - variable->low;
    }
    bool awkward = design->deviation >= 100 || (range < 0.5 && design->deviation > 0);
    return awkward ? power_of_ten_below(design->deviation) : 1;
}

static bool is_duration(const hz_coefficient *coefficient) {
    return coefficient->term == HZ_NONE && strcmp(coefficient->name, HZ_DURATION) == 0;
}

static double coefficient_unit(const hz_layout *layout, const hz_coefficient *coefficient) {
    double span = layout->data_summary.last_time - layout->data_summary.first_time;
    if (is_duration(coefficient)) return span >= 1000 ? power_of_ten_below(span / 10) : 1;
    const hz_predictor *predictor = &layout->predictors[coefficient->transition];
    for (size_t s = 0; coefficient->term != HZ_NONE && s < predictor->slot_count; s++)
        if (hz_slot_parameter(layout, coefficient->transition, s) == coefficient->parameter)
            return hz_legible_unit(layout, predictor->slots[s].column);
    return 1;
}

static hz_coefficient_row describe(const hz_fit *fit, const hz_coefficient *coefficient) {
    size_t parameter = coefficient->parameter;
    hz_term_kind kind = coefficient->term == HZ_NONE ? HZ_TERM_LINEAR : fit->model->terms[coefficient->term].kind;
    hz_coefficient_row effect = {.transition = fit->model->transitions[coefficient->transition].name,
                                 .name = coefficient->name,
                                 .parameter = parameter,
                                 .term = coefficient->term,
                                 .state = (hz_parameter_state)fit->estimate.states[parameter],
                                 .estimate = fit->reported[parameter],
                                 .unit = coefficient_unit(fit->layout, coefficient),
                                 .spline = kind == HZ_TERM_SMOOTH || kind == HZ_TERM_VARYING};
    effect.error = effect.state == HZ_FREE ? fit->errors[parameter] : NAN;
    effect.z = effect.error > 0 ? effect.estimate / effect.error : NAN;
    effect.p = hz_chi_square_tail(effect.z * effect.z, 1);
    return effect;
}

static bool describe_all(hz_effect_summary *summary) {
    const hz_layout *layout = summary->fit->layout;
    const char **first_user = HZ_NEW(const char *, layout->parameter_count);
    summary->effects = HZ_NEW(hz_coefficient_row, layout->coefficient_count);
    bool allocated = first_user && summary->effects;
    for (size_t i = 0; allocated && i < layout->coefficient_count; i++) {
        hz_coefficient_row *effect = &summary->effects[summary->effect_count++];
        *effect = describe(summary->fit, &layout->coefficients[i]);
        effect->shared_with = first_user[effect->parameter];
        if (!effect->shared_with) first_user[effect->parameter] = effect->transition;
    }
    free(first_user);
    return allocated;
}

static void test_curves(hz_effect_summary *summary, size_t term, hz_term_test test) {
    test.approximate = true;
    for (size_t c = 0; c < summary->curve_count; c++) {
        const hz_effect_curve *curve = &summary->curves[c];
        if (curve->term != term) continue;
        test.term = curve->name;
        for (int constant = 0; constant <= (curve->column != HZ_NONE); constant++) {
            test.hypothesis = constant ? HZ_CONSTANT_EFFECT : HZ_NO_EFFECT;
            test.wald = hz_wald_curve(curve, constant);
            summary->tests[summary->test_count++] = test;
        }
    }
}

/* A term of one numeric column has its test in its own row. */
static hz_status test_term(hz_context *context, hz_effect_summary *summary, size_t term, bool *tested) {
    const hz_fit *fit = summary->fit;
    const hz_term *spec = &fit->model->terms[term];
    hz_term_test test = {.transition = fit->model->transitions[spec->transition].name, .term = spec->name};
    if (spec->kind == HZ_TERM_SMOOTH || spec->kind == HZ_TERM_VARYING) {
        test_curves(summary, term, test);
        return HZ_OK;
    }
    bool categorical = false;
    for (size_t v = 0; v < spec->variable_count; v++)
        categorical |= fit->layout->data_summary.variables[spec->variables[v]].levels.count > 0;
    if (!categorical) return HZ_OK;
    memset(tested, 0, fit->layout->parameter_count * sizeof *tested);
    for (size_t i = 0; i < summary->effect_count; i++) {
        const hz_coefficient_row *effect = &summary->effects[i];
        if (effect->term == term && effect->state == HZ_FREE) tested[effect->parameter] = true;
    }
    HZ_TRY(hz_wald_parameters(context, fit, tested, &test.wald));
    if (test.wald.degrees > 0) summary->tests[summary->test_count++] = test;
    return HZ_OK;
}

static void test_markov(hz_effect_summary *summary) {
    for (size_t i = 0; i < summary->effect_count; i++) {
        const hz_coefficient_row *effect = &summary->effects[i];
        if (!is_duration(&summary->fit->layout->coefficients[i]) || effect->state != HZ_FREE) continue;
        summary->tests[summary->test_count++] =
            (hz_term_test){effect->transition, effect->name, HZ_MARKOV, false, {effect->z * effect->z, effect->p, 1}};
    }
}

hz_status hz_effect_summary_gather(hz_context *context, const hz_fit *fit, hz_effect_summary *summary) {
    const hz_model *model = fit->model;
    *summary = (hz_effect_summary){.fit = fit};
    HZ_TRY(hz_effect_curves(context, fit, &summary->curves, &summary->curve_count));
    summary->tests = HZ_NEW(hz_term_test, model->term_count + 2 * summary->curve_count + model->transition_count);
    bool *tested = HZ_NEW(bool, fit->layout->parameter_count);
    hz_status status = hz_agree_allocated(context, summary->tests && tested && describe_all(summary));
    for (size_t term = 0; status == HZ_OK && term < model->term_count; term++)
        status = test_term(context, summary, term, tested);
    if (status == HZ_OK) test_markov(summary);
    free(tested);
    return status;
}

void hz_effect_summary_clear(hz_effect_summary *summary) {
    free(summary->effects);
    free(summary->curves);
    free(summary->tests);
    *summary = (hz_effect_summary){0};
}

const char *hz_hypothesis_name(hz_hypothesis hypothesis) {
    static const char *const names[] = {
        [HZ_NO_EFFECT] = "no effect", [HZ_CONSTANT_EFFECT] = "constant effect", [HZ_MARKOV] = "Markov"};
    return names[hypothesis];
}

size_t hz_stratum_penalty(const hz_layout *layout, size_t stratum_baseline) {
    for (size_t p = 0; p < layout->penalty_count; p++)
        if (layout->penalties[p].stratum_baseline == stratum_baseline) return p;
    return HZ_NONE;
}
