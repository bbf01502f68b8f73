#include "report/misclassification_summary.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "linalg/dense.h"
#include "model/misclassification.h"
#include "parallel/collective.h"
#include "report/effect_summary.h"

#include <math.h>

static hz_probability_row with_wald_interval(double value, double error) {
    double odds = value / (1 - value), factor = exp(HZ_NORMAL_95 * error / (value * (1 - value)));
    return (hz_probability_row){
        .value = value, .error = error, .lower = 1 / (1 + factor / odds), .upper = 1 / (1 + 1 / (factor * odds))};
}

hz_probability_row hz_probability_of(const hz_fit *fit, size_t log_odds) {
    size_t j = fit->layout->log_odds[log_odds].first_parameter;
    hz_probability_row row = with_wald_interval(fit->reported[j], fit->errors[j]);
    if (fit->estimate.states[j] == HZ_FIXED) row.status = HZ_PROBABILITY_KNOWN;
    if (fit->estimate.states[j] == HZ_ON_BOUND) row.status = HZ_PROBABILITY_ON_BOUND;
    if (fit->estimate.states[j] == HZ_NO_EVENTS) {
        row.status = HZ_PROBABILITY_ZERO;
        row.value = 0;
    }
    row.profiled = !isnan(fit->estimate.upper_limits[log_odds]);
    if (row.profiled) {
        row.lower = 0;
        row.upper = fit->estimate.upper_limits[log_odds];
    }
    return row;
}

/* The first state's share has no parameter, so its variance is by the delta method here. */
static hz_status gather_first_share(hz_context *context, const hz_fit *fit, hz_probability_row *row) {
    const hz_layout *layout = fit->layout;
    size_t count = layout->parameter_count;
    double *gradient = HZ_NEW(double, 2 * count), variance = NAN;
    hz_status status = hz_agree_allocated(context, gradient != NULL);
    if (status == HZ_OK) {
        hz_log_odds first = {.truth = HZ_AT_ENTRY, .category = hz_base_category(fit->model, HZ_AT_ENTRY)};
        double value = hz_log_odds_probability(layout, fit->estimate.parameters, &first, gradient);
        if (fit->estimate.covariance.size > 0) {
            hz_row_block_multiply(context, &fit->estimate.covariance, gradient, 1, gradient + count);
            variance = hz_dot(gradient, gradient + count, count);
        }
        *row = with_wald_interval(value, variance > 0 ? sqrt(variance) : NAN);
    }
    free(gradient);
    return status;
}

hz_status hz_gather_entry_shares(hz_context *context, const hz_fit *fit, hz_probability_row *shares) {
    const hz_entry_spec *entry = &fit->model->data.entry_state;
    if (!entry->states) return HZ_OK;
    for (size_t o = fit->model->misclassification_count; o < fit->layout->log_odds_count; o++)
        shares[fit->layout->log_odds[o].category] = hz_probability_of(fit, o);
    size_t first = hz_base_category(fit->model, HZ_AT_ENTRY);
    if (entry->estimated) return gather_first_share(context, fit, &shares[first]);
    shares[first] = with_wald_interval(entry->shares[first], NAN);
    shares[first].status = HZ_PROBABILITY_KNOWN;
    return HZ_OK;
}

static void add_probability(hz_sheet *sheet, hz_probability_row row) {
    static const char *const notes[] = {[HZ_PROBABILITY_ESTIMATED] = "",
                                        [HZ_PROBABILITY_KNOWN] = "known",
                                        [HZ_PROBABILITY_ZERO] = "at zero",
                                        [HZ_PROBABILITY_ON_BOUND] = "held at the rate of a correct record"};
    hz_sheet_digits(sheet, row.value, 4);
    hz_sheet_digits(sheet, row.error, 3);
    hz_sheet_digits(sheet, row.lower, 3);
    hz_sheet_digits(sheet, row.upper, 3);
    hz_sheet_words(sheet, "%s%s%s", notes[row.status], row.profiled && notes[row.status][0] ? "; " : "",
                   row.profiled ? "upper limit by profile likelihood" : "");
}

hz_sheet hz_misclassification_table(const hz_fit *fit) {
    const hz_model *model = fit->model;
    hz_sheet sheet = hz_sheet_start("True|Recorded|Probability|SE|Lower 95%|Upper 95%|Note");
    for (size_t m = 0; m < model->misclassification_count; m++) {
        hz_sheet_words(&sheet, "%s", model->states.items[model->misclassifications[m].truth]);
        hz_sheet_words(&sheet, "%s", model->states.items[model->misclassifications[m].recorded]);
        add_probability(&sheet, hz_probability_of(fit, m));
    }
    return sheet;
}

static void add_error_effect(hz_sheet *sheet, const hz_fit *fit, size_t column, size_t parameter) {
    hz_parameter_state state = fit->estimate.states[parameter];
    hz_z_test test = hz_test_parameter(fit, parameter);
    double estimate = state == HZ_NO_EVENTS ? NAN : fit->reported[parameter];
    hz_ratio ratio = hz_hazard_ratio(estimate, test.error, 1);
    const double ratios[] = {ratio.value, ratio.lower, ratio.upper};
    hz_sheet_words(sheet, "%s", fit->layout->columns[column].name);
    hz_sheet_digits(sheet, estimate, 4);
    hz_sheet_digits(sheet, test.error, 3);
    for (size_t i = 0; i < HZ_COUNT(ratios); i++)
        hz_sheet_number(sheet, ratios[i], hz_show_ratio(ratios[i], hz_ratio_decimals(ratio, 3)));
    hz_sheet_number(sheet, test.p, hz_show_p(test.p));
    hz_sheet_words(sheet, "%s", state == HZ_FIXED ? "fixed" : state == HZ_NO_EVENTS ? "no estimate" : "");
}

hz_sheet hz_error_effects_table(const hz_fit *fit) {
    hz_sheet sheet = hz_sheet_start("Error|Term|Estimate|SE|Odds ratio|Lower 95%|Upper 95%|p|Note");
    sheet.grouped = true;
    for (size_t m = 0; m < fit->model->misclassification_count; m++) {
        const hz_log_odds *odds = &fit->layout->log_odds[m];
        for (size_t c = 0; c < odds->column_count; c++) {
            hz_sheet_words(&sheet, "%s", fit->model->misclassifications[m].name);
            add_error_effect(&sheet, fit, odds->columns[c], odds->first_parameter + 1 + c);
        }
    }
    return sheet;
}

hz_sheet hz_entry_shares_table(const hz_fit *fit, const hz_probability_row *shares) {
    hz_sheet sheet = hz_sheet_start("State|Share|SE|Lower 95%|Upper 95%|Note");
    for (size_t state = 0; state < fit->model->states.count; state++) {
        if (!(fit->model->data.entry_state.states & hz_state_bit(state))) continue;
        hz_sheet_words(&sheet, "%s", fit->model->states.items[state]);
        add_probability(&sheet, shares[state]);
    }
    return sheet;
}
