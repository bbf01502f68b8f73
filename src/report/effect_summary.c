#include "report/effect_summary.h"

#include "fit/inference/hypotheses/chi_square.h"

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

static double coefficient_unit(const hz_layout *layout, const hz_coefficient *coefficient) {
    double span = layout->data_summary.last_time - layout->data_summary.first_time;
    if (hz_is_duration(coefficient)) return span >= 1000 ? power_of_ten_below(span / 10) : 1;
    const hz_predictor *predictor = &layout->predictors[coefficient->transition];
    for (size_t s = 0; coefficient->term != HZ_NONE && s < predictor->slot_count; s++)
        if (hz_slot_parameter(layout, coefficient->transition, s) == coefficient->parameter)
            return hz_legible_unit(layout, predictor->slots[s].column);
    return 1;
}

static bool is_of_smooth_duration(const hz_fit *fit, const hz_coefficient *coefficient) {
    return fit->layout->parameters[coefficient->parameter].kind == HZ_PARAMETER_DURATION &&
           !hz_is_duration(coefficient);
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
                                 .spline = kind == HZ_TERM_SMOOTH || kind == HZ_TERM_VARYING ||
                                           is_of_smooth_duration(fit, coefficient)};
    hz_z_test test = hz_test_parameter(fit, parameter);
    effect.error = test.error;
    effect.z = test.z;
    effect.p = test.p;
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

hz_status hz_effect_summary_gather(hz_context *context, const hz_fit *fit, hz_effect_summary *summary) {
    *summary = (hz_effect_summary){.fit = fit};
    HZ_TRY(hz_agree_allocated(context, describe_all(summary)));
    HZ_TRY(hz_gather_entry_shares(context, fit, summary->entry_shares));
    HZ_TRY(hz_effect_curves(context, fit, &summary->curves, &summary->curve_count));
    return hz_term_tests(context, fit, summary->curves, summary->curve_count, &summary->tests, &summary->test_count);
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
