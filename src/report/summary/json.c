#include "model/duration.h"
#include "predict/covariates/profile.h"
#include "report/summary/json_values.h"
#include "report/summary/summary.h"
#include "report/tables/random_effects.h"

#include <math.h>
#include <string.h>

static json_t *tally(const hz_tally *counts, const char *label, const char *unit) {
    json_t *array = json_array();
    for (size_t i = 0; i < counts->labels.count; i++)
        array = append(
            array, json_pack("{so sI}", label, words(counts->labels.items[i]), unit, (json_int_t)counts->counts[i]));
    return array;
}

static json_t *coefficient(const hz_coefficient_row *effect) {
    static const char *const statuses[] = {
        [HZ_FREE] = "estimated", [HZ_ON_BOUND] = "on_bound", [HZ_FIXED] = "fixed", [HZ_NO_EVENTS] = "no_events"};
    bool has_ratio = !effect->spline && effect->state != HZ_NO_EVENTS;
    hz_ratio ratio = hz_hazard_ratio(has_ratio ? effect->estimate : NAN, effect->error, 1);
    return json_pack("{so so so so so so so so ss so}", "transition", words(effect->transition), "term",
                     words(effect->name), "estimate", number(effect->estimate), "se", number(effect->error),
                     "hazard_ratio", number(ratio.value), "lower", number(ratio.lower), "upper", number(ratio.upper),
                     "p", number(effect->p), "status", statuses[effect->state], "shared_with",
                     words(effect->shared_with));
}

static json_t *coefficients(const hz_effect_summary *summary) {
    json_t *array = json_array();
    for (size_t i = 0; i < summary->effect_count; i++) array = append(array, coefficient(&summary->effects[i]));
    return array;
}

static json_t *with_probability(json_t *object, const char *key, hz_probability_row row) {
    static const char *const statuses[] = {[HZ_PROBABILITY_ESTIMATED] = "estimated",
                                           [HZ_PROBABILITY_KNOWN] = "known",
                                           [HZ_PROBABILITY_ZERO] = "zero",
                                           [HZ_PROBABILITY_ON_BOUND] = "on_bound"};
    object = with(with(object, key, number(row.value)), "se", number(row.error));
    object = with(with(object, "lower", number(row.lower)), "upper", number(row.upper));
    return with(object, "status", words(statuses[row.status]));
}

static json_t *error_coefficients(const hz_fit *fit, const hz_log_odds *odds) {
    json_t *array = json_array();
    for (size_t c = 0, j = odds->first_parameter + 1; c < odds->column_count; c++, j++) {
        hz_z_test test = hz_test_parameter(fit, j);
        double estimate = fit->estimate.states[j] == HZ_NO_EVENTS ? NAN : fit->reported[j];
        hz_ratio ratio = hz_hazard_ratio(estimate, test.error, 1);
        array = append(
            array, json_pack("{so so so so so so so}", "term", words(fit->layout->columns[odds->columns[c]].name),
                             "estimate", number(estimate), "se", number(test.error), "odds_ratio", number(ratio.value),
                             "lower", number(ratio.lower), "upper", number(ratio.upper), "p", number(test.p)));
    }
    return array;
}

static json_t *misclassification(const hz_fit *fit) {
    json_t *array = json_array();
    for (size_t m = 0; m < fit->model->misclassification_count; m++) {
        const hz_log_odds *odds = &fit->layout->log_odds[m];
        json_t *entry = json_pack("{so so}", "true", words(fit->model->states.items[odds->truth]), "recorded",
                                  words(fit->model->states.items[odds->category]));
        entry = with_probability(entry, "probability", hz_probability_of(fit, m));
        array = append(array, with(entry, "coefficients", error_coefficients(fit, odds)));
    }
    return array;
}

static json_t *entry_shares(const hz_effect_summary *summary) {
    const hz_model *model = summary->fit->model;
    json_t *array = json_array();
    for (size_t state = 0; state < model->states.count; state++)
        if (model->data.entry_state.states & hz_state_bit(state))
            array = append(array, with_probability(json_pack("{so}", "state", words(model->states.items[state])),
                                                   "share", summary->entry_shares[state]));
    return array;
}

static json_t *baseline_entry(const hz_fit *fit, size_t transition, const char *family, json_t *knots, size_t penalty,
                              size_t first, size_t count) {
    bool penalized = penalty != HZ_NONE;
    return json_pack("{so ss so so so so so}", "transition", words(fit->model->transitions[transition].name), "family",
                     family, "knots", knots, "kappa", number(penalized ? fit->estimate.kappas[penalty] : NAN),
                     "parameters", numbers(fit->reported + first, count), "se", numbers(fit->errors + first, count),
                     "edf", number(penalized ? fit->estimate.penalty_edfs[penalty] : NAN));
}

static json_t *own_baseline(const hz_fit *fit, size_t index) {
    const hz_stratum_baseline *stratum = &fit->layout->stratum_baselines[index];
    const hz_baseline *baseline = &fit->layout->baselines[stratum->baseline];
    json_t *entry = baseline_entry(fit, fit->model->baselines[stratum->baseline].owner, baseline->family->name,
                                   numbers(baseline->knots, baseline->knot_count),
                                   hz_stratum_penalty(fit->layout, index), stratum->first_parameter, baseline->size);
    if (hz_baseline_is_reset(fit->model, stratum->baseline)) entry = with(entry, "clock", json_string("reset"));
    if (hz_family_has_cuts(baseline->family))
        entry = with(entry, "cuts", numbers(baseline->knots + 1, baseline->knot_count - 2));
    return stratum->level == HZ_NONE ? entry : with(entry, "stratum", words(hz_stratum_level(fit->layout, stratum)));
}

static json_t *borrowed_baseline(const hz_fit *fit, size_t transition, size_t owner) {
    const hz_predictor *predictor = &fit->layout->predictors[transition];
    size_t slot = 0;
    while (predictor->slots[slot].column != HZ_NONE) slot++;
    size_t log_ratio = hz_slot_parameter(fit->layout, transition, slot);
    return with(baseline_entry(fit, transition, "same_as", json_array(), HZ_NONE, log_ratio, 1), "same_as",
                words(fit->model->transitions[owner].name));
}

static json_t *baselines(const hz_fit *fit) {
    json_t *array = json_array();
    for (size_t t = 0; t < fit->model->transition_count; t++) {
        size_t baseline = fit->model->transitions[t].baseline, owner = hz_model_owner(fit->model, t);
        if (owner != t) array = append(array, borrowed_baseline(fit, t, owner));
        for (size_t s = 0; owner == t && s < fit->layout->stratum_baseline_count; s++)
            if (fit->layout->stratum_baselines[s].baseline == baseline) array = append(array, own_baseline(fit, s));
    }
    return array;
}

static json_t *frailty(const hz_fit *fit) {
    if (fit->layout->frailty_parameter == HZ_NONE) return json_null();
    return json_pack("{so so so}", "sd", number(fit->reported[fit->layout->frailty_parameter]), "lower",
                     number(fit->estimate.frailty_lower), "upper", number(fit->estimate.frailty_upper));
}

static json_t *smooth_durations(const hz_fit *fit) {
    json_t *array = json_array();
    for (size_t p = 0; p < fit->layout->penalty_count; p++) {
        const hz_penalty *penalty = &fit->layout->penalties[p];
        size_t t = hz_penalized_duration(fit->layout, penalty);
        if (t == HZ_NONE) continue;
        hz_knots knots = hz_duration_knots(fit->layout, t);
        array = append(array, baseline_entry(fit, t, hz_recommended_family->name, numbers(knots.values, knots.count), p,
                                             penalty->first_parameter, penalty->size));
    }
    return array;
}

static json_t *level_effects(const hz_fit *fit, size_t effect) {
    json_t *array = json_array();
    for (size_t level = 0; level < fit->layout->random_effects[effect].level_count; level++) {
        hz_level_effect own = hz_level_effect_of(fit, effect, level);
        array =
            append(array, json_pack("{so so so so so so}", "level", words(own.name), "estimate", number(own.estimate),
                                    "se", number(own.error), "hazard_ratio", number(own.ratio.value), "lower",
                                    number(own.ratio.lower), "upper", number(own.ratio.upper)));
    }
    return array;
}

static json_t *random_term(const hz_fit *fit, size_t wide_term) {
    const hz_wide_term *wide = &fit->layout->wide_terms[wide_term];
    const hz_random_effect *effect = &fit->layout->random_effects[wide->random];
    const hz_random_estimate *estimate = &fit->estimate.random_effects[wide->random];
    return json_pack("{so so sI so so so so ss so so}", "transition",
                     words(fit->model->transitions[wide->transition].name), "term",
                     words(fit->model->terms[wide->term].name), "levels", (json_int_t)effect->level_count, "sd",
                     number(estimate->sd), "lower", number(estimate->lower), "upper", number(estimate->upper), "edf",
                     number(estimate->edf), "status", effect->fixed ? "fixed" : "estimated", "shared_with",
                     words(hz_random_shared_with(fit->layout, wide_term)), "effects", level_effects(fit, wide->random));
}

static json_t *random_effects(const hz_fit *fit) {
    json_t *array = json_array();
    for (size_t w = 0; w < fit->layout->wide_term_count; w++)
        if (fit->layout->wide_terms[w].random != HZ_NONE) array = append(array, random_term(fit, w));
    return array;
}

static json_t *sweep(const hz_fit *fit) {
    const hz_grid *grid = &fit->grid;
    size_t width = fit->layout->penalty_count;
    json_t *array = json_array();
    for (size_t i = 0; i < grid->count; i++)
        array = append(array, json_pack("{so so so so sb}", "kappa", numbers(grid->kappas + i * width, width), "lcv",
                                        number(grid->logliks[i] - grid->edfs[i]), "marginal_loglik",
                                        number(grid->marginal_logliks[i]), "edf", number(grid->edfs[i]), "converged",
                                        grid->converged[i]));
    return array;
}

static json_t *run(const hz_run *run) {
    return json_pack("{sI so so so so s{so so so so} so}", "ranks", (json_int_t)run->ranks, "engine",
                     words(run->engine), "isa", words(run->isa), "solver", words(run->solver), "passes",
                     number(run->passes), "seconds", "read", number(run->read_seconds), "likelihood",
                     number(run->likelihood_seconds), "fit", number(run->fit_seconds), "write",
                     number(run->write_seconds), "version", words(run->version));
}

static json_t *tests(const hz_effect_summary *summary) {
    json_t *array = json_array();
    for (size_t i = 0; i < summary->test_count; i++) {
        const hz_term_test *test = &summary->tests[i];
        array = append(array, json_pack("{so so ss so sI so}", "transition", words(test->transition), "term",
                                        words(test->term), "hypothesis", hz_hypothesis_name(test->hypothesis),
                                        "chi_square", number(test->wald.statistic), "df",
                                        (json_int_t)test->wald.degrees, "p", number(test->wald.p)));
    }
    return array;
}

static json_t *penalties(const hz_fit *fit) {
    json_t *array = json_array();
    for (size_t p = 0; p < fit->layout->penalty_count; p++)
        array = append(array, json_pack("{so so so}", "name", words(fit->layout->penalties[p].name), "kappa",
                                        number(fit->estimate.kappas[p]), "edf", number(fit->estimate.penalty_edfs[p])));
    return array;
}

static json_t *priors(const hz_model *model) {
    json_t *array = json_array();
    for (const hz_transition *each = model->transitions; each < model->transitions + model->transition_count; each++)
        if (each->prior_sd > 0)
            array = append(array, json_pack("{so so}", "transition", words(each->name), "sd", number(each->prior_sd)));
    return array;
}

static json_t *missed_cases(const hz_goodness *goodness) {
    json_t *array = json_array();
    for (size_t i = 0; i < goodness->missed_states.count; i++)
        array = append(array, json_pack("{so so so sI}", "state", words(goodness->missed_states.items[i]), "expected",
                                        number(goodness->missed[i]), "died", number(goodness->missed_dead[i]),
                                        "from_subjects", (json_int_t)goodness->subjects));
    return array;
}

/* The distinct columns of the data that are covariates or strata. */
static json_t *covariate_columns(const hz_model *model) {
    json_t *array = json_array();
    for (size_t v = 0; v < model->variable_count; v++) {
        const char *name = model->variables[v].column.name;
        size_t first = 0;
        while (strcmp(model->variables[first].column.name, name) != 0) first++;
        if (first == v) array = append(array, words(name));
    }
    return array;
}

static json_t *coefficient_terms(const hz_effect_summary *summary) {
    json_t *array = json_array();
    for (const hz_coefficient_row *row = summary->effects; row < summary->effects + summary->effect_count; row++)
        array = append(array, words(row->term != HZ_NONE ? summary->fit->model->terms[row->term].name
                                    : row->spline        ? HZ_DURATION
                                                         : row->name));
    return array;
}

static json_t *model_description(const hz_effect_summary *summary) {
    const hz_model *model = summary->fit->model;
    const hz_data_summary *data = &summary->fit->layout->data_summary;
    return json_pack("{so so so so s[oo] so}", "text", words(model->text), "states", names(&model->states),
                     "covariates", covariate_columns(model), "terms", coefficient_terms(summary), "time_range",
                     number(data->first_time), number(data->last_time), "time_label", words(model->data.time_label));
}

static json_t *square_matrix(const double *values, size_t size) {
    json_t *array = json_array();
    for (size_t i = 0; i < size; i++) array = append(array, numbers(values + i * size, size));
    return array;
}

char *hz_comparison_json(const hz_comparison *comparison) {
    return dump(json_pack("{so so so so so}", "test", words(comparison->test), "chi_square",
                          number(comparison->statistic), "df", number(comparison->degrees), "p", number(comparison->p),
                          "reason", words(comparison->obstacle)));
}

char *hz_summary_json(const hz_effect_summary *summary, bool with_model, const double *covariance) {
    const hz_fit *fit = summary->fit;
    const hz_estimate *estimate = &fit->estimate;
    json_t *json =
        json_pack("{sb sI sI sI}", "converged", estimate->converged, "iterations", (json_int_t)estimate->iterations,
                  "subjects", (json_int_t)fit->census.subjects, "dropped", (json_int_t)fit->census.dropped);
    json = with(json, "loglik", number(estimate->loglik));
    json = with(json, "penalized_loglik", number(estimate->penalized_loglik));
    json = with(json, "edf", number(estimate->edf));
    json = with(json, "lcv", number(estimate->loglik - estimate->edf));
    json = with(json, "coefficients", coefficients(summary));
    json = with(json, "baselines", baselines(fit));
    if (hz_model_has_clocks(fit->model)) json = with(json, "durations", smooth_durations(fit));
    json = with(json, "sweep", sweep(fit));
    json = with(json, "sweep_on_edge", fit->grid.count > 0 ? json_boolean(fit->grid.best_on_edge) : json_null());
    json = with(json, "run", run(&fit->run));
    json = with(json, "marginal_loglik", number(estimate->marginal_loglik));
    const char *criterion = fit->model->smoothing == HZ_SMOOTHING_MARGINAL ? "marginal" : "lcv";
    json = with(json, "smoothing", words(fit->model->adaptive ? "adaptive" : criterion));
    json = with(json, "misclassification", misclassification(fit));
    json = with(json, "entry_state", entry_shares(summary));
    json = with(json, "variance", words(fit->model->robust ? "robust" : "model"));
    json = with(json, "tests", tests(summary));
    json = with(json, "penalties", penalties(fit));
    json = with(json, "priors", priors(fit->model));
    json = with(json, "frailty", frailty(fit));
    json = with(json, "missed_cases", missed_cases(&fit->goodness));
    json = with(json, "random_effects", random_effects(fit));
    json = with(json, "where", names(&fit->where));
    json = with(json, "excluded", tally(&fit->census.excluded, "reason", "subjects"));
    json = with(json, "missing", tally(&fit->census.missing, "column", "subjects"));
    json = with(json, "interpreted", tally(&fit->census.interpreted, "interpretation", "rows"));
    json = with(json, "warnings", names(&fit->warnings));
    json = with(json, "trouble", words(estimate->trouble));
    if (with_model) json = with(json, "model", model_description(summary));
    if (covariance) json = with(json, "covariance", square_matrix(covariance, summary->effect_count));
    return dump(json);
}
