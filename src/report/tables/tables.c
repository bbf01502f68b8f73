#include "report/tables/tables.h"

#include "model/duration.h"
#include "predict/covariates/profile.h"

#include <inttypes.h>
#include <math.h>

/* Scores that differ by less than this are about equally good. */
static const double NEAR_BEST = 2;

static bool same_term(const hz_effect_summary *summary, size_t effect, size_t other) {
    size_t term = summary->effects[effect].term;
    return term != HZ_NONE && other < summary->effect_count && summary->effects[other].term == term;
}

bool hz_effect_kept(const hz_effect_summary *summary, size_t effect) {
    if (summary->effects[effect].spline) return false;
    size_t before = 0, most = 2 * (size_t)HZ_ABRIDGED_ROWS;
    while (before < most && before < effect && same_term(summary, effect, effect - before - 1)) before++;
    return before < HZ_ABRIDGED_ROWS || !same_term(summary, effect, effect - before + most);
}

static void add_ratio(hz_sheet *sheet, double value, int decimals) {
    hz_sheet_number(sheet, value, hz_show_ratio(value, decimals));
}

static void add_note(hz_sheet *sheet, const hz_coefficient_row *effect) {
    hz_text note = {0};
    if (effect->unit != 1) hz_text_printf(&note, "; ratio per %s", hz_show_count(effect->unit).text);
    if (effect->state == HZ_FIXED) hz_text_add(&note, "; fixed");
    if (effect->state == HZ_NO_EVENTS) hz_text_add(&note, "; no estimate: no events, or too few subjects");
    if (effect->shared_with) hz_text_printf(&note, "; shared with %s", effect->shared_with);
    hz_sheet_words(sheet, "%s", note.length > 0 ? note.data + 2 : "");
    sheet->failed |= note.failed;
    hz_text_clear(&note);
}

static void add_effect(hz_sheet *sheet, const hz_coefficient_row *effect) {
    double estimate = effect->state == HZ_NO_EVENTS ? NAN : effect->estimate;
    hz_ratio ratio = hz_hazard_ratio(estimate, effect->error, effect->unit);
    int decimals = hz_ratio_decimals(ratio, 3);
    hz_sheet_words(sheet, "%s", effect->transition);
    hz_sheet_words(sheet, "%s", effect->name);
    hz_sheet_digits(sheet, estimate, 4);
    hz_sheet_digits(sheet, effect->error, 3);
    add_ratio(sheet, ratio.value, decimals);
    add_ratio(sheet, ratio.lower, decimals);
    add_ratio(sheet, ratio.upper, decimals);
    hz_sheet_number(sheet, effect->z, hz_show_fixed(round(effect->z * 100) / 100, 2));
    hz_sheet_number(sheet, effect->p, hz_show_p(effect->p));
    add_note(sheet, effect);
}

/* One row for the effects from `first` to the end of their term. Returns how many they are. */
static size_t add_remainder(hz_sheet *sheet, const hz_effect_summary *summary, size_t first) {
    size_t count = 0, eventless = 0;
    for (; same_term(summary, first, first + count); count++)
        eventless += summary->effects[first + count].state == HZ_NO_EVENTS;
    hz_sheet_words(sheet, "%s", summary->effects[first].transition);
    hz_sheet_words(sheet, "(%s more)", hz_show_count((double)count).text);
    for (size_t column = 3; column < sheet->width; column++) hz_sheet_count(sheet, NAN);
    if (eventless > 0)
        hz_sheet_words(sheet, "%s of them with no estimate", hz_show_count((double)eventless).text);
    else
        hz_sheet_words(sheet, "%s", "");
    return count;
}

hz_sheet hz_effects_table(const hz_effect_summary *summary, bool abridged) {
    hz_sheet sheet = hz_sheet_start("Transition|Term|Estimate|SE|Hazard ratio|Lower 95%|Upper 95%|z|p|Note");
    sheet.grouped = true;
    for (size_t i = 0; i < summary->effect_count; i++) {
        if (summary->effects[i].spline) continue;
        if (!abridged || hz_effect_kept(summary, i))
            add_effect(&sheet, &summary->effects[i]);
        else
            i += add_remainder(&sheet, summary, i) - 1;
    }
    return sheet;
}

hz_sheet hz_tests_table(const hz_effect_summary *summary) {
    hz_sheet sheet = hz_sheet_start("Transition|Term|Hypothesis|Chi-square|df|p|Note");
    for (size_t i = 0; i < summary->test_count; i++) {
        const hz_term_test *test = &summary->tests[i];
        const char *note = test->approximate      ? "approximate: the curve is penalized"
                           : test->order_selected ? "p allows for the choice of df"
                                                  : "";
        if (test->hypothesis == HZ_MARKOV)
            note = test->approximate      ? "tests the Markov assumption, approximately"
                   : test->order_selected ? "tests the Markov assumption; p allows for the choice of df"
                                          : "tests the Markov assumption";
        if (isnan(test->wald.statistic)) note = "the covariance is missing or singular";
        hz_sheet_words(&sheet, "%s", test->transition);
        hz_sheet_words(&sheet, "%s", test->term);
        hz_sheet_words(&sheet, "%s", hz_hypothesis_name(test->hypothesis));
        hz_sheet_fixed(&sheet, test->wald.statistic, 2);
        hz_sheet_count(&sheet, (double)test->wald.degrees);
        hz_sheet_number(&sheet, test->wald.p, hz_show_p(test->wald.p));
        hz_sheet_words(&sheet, "%s", note);
    }
    return sheet;
}

static void describe_parameters(const hz_fit *fit, const hz_baseline *baseline, size_t first, hz_text *text) {
    if (hz_family_has_spline(baseline->family)) {
        size_t bound = 0;
        for (size_t j = 0; j < baseline->size; j++) bound += fit->estimate.states[first + j] == HZ_ON_BOUND;
        hz_text_printf(text, "%zu knots from %.5g to %.5g", baseline->knot_count, baseline->knots[0],
                       baseline->knots[baseline->knot_count - 1]);
        if (bound > 0) hz_text_printf(text, "; %zu of %zu coefficients at zero", bound, baseline->size);
        return;
    }
    for (size_t j = 0; j < baseline->size; j++) {
        hz_text_printf(text, "%s%s%s", j > 0 ? ", " : "", baseline->family->labels[j > 0],
                       hz_show_digits(fit->reported[first + j], 4).text);
        if (fit->errors[first + j] > 0)
            hz_text_printf(text, " (SE %s)", hz_show_digits(fit->errors[first + j], 2).text);
    }
    for (size_t j = 1; hz_family_has_cuts(baseline->family) && j < baseline->size; j++)
        hz_text_printf(text, "%s%g", j == 1 ? "; cut at " : ", ", baseline->knots[j]);
}

/* A sweep may hold some kappas at one value: the model file's, the automatic one, or one from --kappa. */
static const char *kappa_source(const hz_fit *fit, size_t penalty) {
    for (size_t i = 0; i < fit->grid.count; i++)
        if (fit->grid.kappas[i * fit->layout->penalty_count + penalty] != fit->grid.kappas[penalty]) return "sweep";
    double stated = fit->layout->penalties[penalty].kappa;
    if (fit->grid.count > 0 && stated != fit->grid.kappas[penalty]) return "not swept";
    return isnan(stated) ? "auto" : "model file";
}

static void add_smoothing(hz_sheet *sheet, const hz_fit *fit, size_t penalty) {
    bool penalized = penalty != HZ_NONE;
    hz_sheet_digits(sheet, penalized ? fit->estimate.kappas[penalty] : NAN, 3);
    hz_sheet_words(sheet, "%s", penalized ? kappa_source(fit, penalty) : "");
    hz_sheet_fixed(sheet, penalized ? fit->estimate.penalty_edfs[penalty] : NAN, 2);
}

static void add_baseline(hz_sheet *sheet, const hz_fit *fit, size_t index) {
    const hz_stratum_baseline *stratum = &fit->layout->stratum_baselines[index];
    const hz_baseline_spec *spec = &fit->model->baselines[stratum->baseline];
    bool stratified = stratum->level != HZ_NONE;
    hz_sheet_words(sheet, "%s", fit->model->transitions[spec->owner].name);
    hz_sheet_words(sheet, "%s%s%s", stratified ? fit->model->variables[spec->strata].column.name : "",
                   stratified ? "=" : "", hz_stratum_level(fit->layout, stratum));
    hz_sheet_words(sheet, "%s%s", spec->family->name,
                   hz_baseline_is_reset(fit->model, stratum->baseline) ? ", clock reset" : "");
    add_smoothing(sheet, fit, hz_stratum_penalty(fit->layout, index));
    hz_text text = {0};
    describe_parameters(fit, &fit->layout->baselines[stratum->baseline], stratum->first_parameter, &text);
    hz_sheet_words(sheet, "%s", hz_text_view(&text));
    sheet->failed |= text.failed;
    hz_text_clear(&text);
}

static void start_unstratified(hz_sheet *sheet, const hz_fit *fit, size_t transition, const char *curve,
                               size_t penalty) {
    hz_sheet_words(sheet, "%s", fit->model->transitions[transition].name);
    hz_sheet_words(sheet, "%s", "");
    hz_sheet_words(sheet, "%s", curve);
    add_smoothing(sheet, fit, penalty);
}

hz_sheet hz_baselines_table(const hz_fit *fit) {
    const hz_model *model = fit->model;
    const hz_layout *layout = fit->layout;
    hz_sheet sheet = hz_sheet_start("Transition|Stratum|Curve|Kappa|Set by|edf|Details");
    for (size_t t = 0; t < model->transition_count; t++) {
        size_t baseline = model->transitions[t].baseline, owner = hz_model_owner(model, t);
        if (owner != t) {
            start_unstratified(&sheet, fit, t, "same_as", HZ_NONE);
            hz_sheet_words(&sheet, "proportional to %s", model->transitions[owner].name);
        }
        for (size_t s = 0; owner == t && s < layout->stratum_baseline_count; s++)
            if (layout->stratum_baselines[s].baseline == baseline) add_baseline(&sheet, fit, s);
        for (size_t p = 0; p < layout->penalty_count; p++) {
            size_t term = layout->penalties[p].term;
            if (hz_penalized_duration(layout, &layout->penalties[p]) == t) {
                start_unstratified(&sheet, fit, t, HZ_DURATION, p);
                hz_sheet_words(&sheet, "%zu knots", hz_duration_knots(layout, t).count);
            }
            if (term == HZ_NONE || model->terms[term].transition != t) continue;
            start_unstratified(&sheet, fit, t, model->terms[term].name, p);
            hz_sheet_words(&sheet, "%zu knots", layout->data_summary.term_knots[term].count);
        }
    }
    return sheet;
}

hz_sheet hz_missed_cases_table(const hz_fit *fit) {
    const hz_goodness *goodness = &fit->goodness;
    hz_sheet sheet = hz_sheet_start("State|Expected cases|Of whom died");
    for (size_t row = 0; row < goodness->missed_states.count; row++) {
        hz_sheet_words(&sheet, "%s", goodness->missed_states.items[row]);
        hz_sheet_fixed(&sheet, goodness->missed[row], 1);
        hz_sheet_fixed(&sheet, goodness->missed_dead[row], 1);
    }
    return sheet;
}

const char *hz_missed_cases_title(const hz_fit *fit) {
    return fit->goodness.subjects < fit->census.subjects ? "Cases that visits missed, scaled up from a sample"
                                                         : "Cases that visits missed";
}

hz_sheet hz_tally_table(const hz_tally *tally, const char *header) {
    hz_sheet sheet = hz_sheet_start(header);
    for (size_t i = 0; i < tally->labels.count; i++) {
        hz_sheet_words(&sheet, "%s", tally->labels.items[i]);
        hz_sheet_count(&sheet, (double)tally->counts[i]);
    }
    return sheet;
}

/* Over the converged points whose score is within `slack` of the best. Returns the largest move of the estimate. */
static double add_range(hz_sheet *sheet, const hz_fit *fit, const hz_coefficient_row *effect, double slack,
                        int decimals) {
    const hz_grid *grid = &fit->grid;
    double low = NAN, high = NAN, best = grid->criteria[grid->best];
    for (size_t i = 0; i < grid->count; i++) {
        if (!grid->converged[i] || !(grid->criteria[i] >= best - slack)) continue;
        double estimate = grid->parameters[i * fit->layout->parameter_count + effect->parameter];
        low = fmin(low, estimate);
        high = fmax(high, estimate);
    }
    add_ratio(sheet, exp(effect->unit * low), decimals);
    add_ratio(sheet, exp(effect->unit * high), decimals);
    return fmax(high - effect->estimate, effect->estimate - low);
}

hz_sheet hz_sensitivity_table(const hz_effect_summary *summary) {
    hz_sheet sheet = hz_sheet_start("Transition|Term|At the best|Lowest near it|Highest near it|Lowest|Highest|"
                                    "Largest move (SEs)|Note");
    sheet.grouped = true;
    for (size_t i = 0; summary->fit->grid.count > 0 && i < summary->effect_count; i++) {
        const hz_coefficient_row *effect = &summary->effects[i];
        if (effect->state != HZ_FREE || !hz_effect_kept(summary, i)) continue;
        hz_ratio ratio = hz_hazard_ratio(effect->estimate, effect->error, effect->unit);
        int decimals = hz_ratio_decimals(ratio, 3);
        hz_sheet_words(&sheet, "%s", effect->transition);
        hz_sheet_words(&sheet, "%s", effect->name);
        add_ratio(&sheet, ratio.value, decimals);
        add_range(&sheet, summary->fit, effect, NEAR_BEST, decimals);
        double move = add_range(&sheet, summary->fit, effect, INFINITY, decimals);
        hz_sheet_fixed(&sheet, move / effect->error, 2);
        add_note(&sheet, effect);
    }
    return sheet;
}

void hz_describe_convergence(const hz_fit *fit, hz_text *text) {
    const hz_estimate *estimate = &fit->estimate;
    const char *plural = estimate->iterations == 1 ? "" : "s";
    if (estimate->converged)
        hz_text_printf(text, "Converged in %" PRId64 " iteration%s.", estimate->iterations, plural);
    else if (estimate->iterations == 0 && !estimate->trouble)
        hz_text_add(text, "Not fitted: the model was evaluated at its initial values.");
    else
        hz_text_printf(text, "NOT CONVERGED after %" PRId64 " iteration%s: do not use these estimates.",
                       estimate->iterations, plural);
    if (estimate->trouble) hz_text_printf(text, " Cause: %s", estimate->trouble);
    if (estimate->covariance.size == 0) hz_text_add(text, " There is no covariance, and so no intervals or tests.");
}

const char *hz_criterion_name(const hz_fit *fit) {
    return fit->model->smoothing == HZ_SMOOTHING_MARGINAL ? "marginal log-likelihood" : "lcv";
}

void hz_describe_sweep(const hz_fit *fit, hz_text *text) {
    size_t failed = 0;
    for (size_t i = 0; i < fit->grid.count; i++) failed += !fit->grid.converged[i];
    hz_text_printf(text, "The grid has %zu points", fit->grid.count);
    if (failed > 0) hz_text_printf(text, ", of which %zu failed", failed);
    hz_text_printf(text, "; \"near\" the best means within %g of its %s.", NEAR_BEST, hz_criterion_name(fit));
    hz_text_add(text, fit->grid.best_on_edge ? " The best point is ON THE EDGE of the grid: widen --kappa."
                                             : " The best point is inside the grid.");
}
