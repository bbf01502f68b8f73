#include "model/prior.h"
#include "model/random.h"
#include "report/summary/summary.h"
#include "report/tables/frailty.h"
#include "report/tables/random_effects.h"
#include "report/tables/tables.h"

static void add_heading(hz_text *text, const hz_fit *fit) {
    const hz_census *census = &fit->census;
    hz_text_printf(text, "%s subjects", hz_show_count((double)census->subjects).text);
    for (size_t i = 0; i < fit->where.count; i++)
        hz_text_printf(text, " %s %s", i == 0 ? "with" : "and", fit->where.items[i]);
    if (fit->model->data.weight.name) hz_text_printf(text, " of total weight %s", hz_show_count(census->weight).text);
    if (census->dropped > 0) hz_text_printf(text, " (%s dropped)", hz_show_count((double)census->dropped).text);
    hz_text_printf(text, ", %zu states, %zu transition%s.\n", fit->model->states.count, fit->model->transition_count,
                   fit->model->transition_count == 1 ? "" : "s");
    hz_describe_convergence(fit, text);
    hz_text_add(text, "\n");
}

static void add_scores(hz_text *text, const hz_fit *fit) {
    const hz_estimate *estimate = &fit->estimate;
    const struct {
        const char *name;
        double value;
    } scores[] = {{"Log-likelihood", estimate->loglik},
                  {"Penalized log-likelihood", estimate->penalized_loglik},
                  {"Effective degrees of freedom (edf)", estimate->edf},
                  {"Cross-validation score (lcv)", estimate->loglik - estimate->edf},
                  {"Marginal log-likelihood", estimate->marginal_loglik}};
    bool marginal = fit->model->smoothing == HZ_SMOOTHING_MARGINAL && hz_is_penalized(fit->layout);
    hz_text_add(text, "\n");
    for (size_t i = 0; i < HZ_COUNT(scores) - !marginal; i++) {
        hz_formatted shown = hz_show_fixed(scores[i].value, 4);
        hz_text_printf(text, "%-35s%16s\n", scores[i].name, shown.text[0] ? shown.text : "undefined");
    }
}

static void add_effects(hz_text *text, const hz_effect_summary *summary) {
    bool robust = summary->fit->model->robust, abridged = false;
    hz_sheet_write_titled(text, robust ? "Hazard ratios, with robust standard errors" : "Hazard ratios",
                          hz_effects_table(summary, true));
    for (size_t i = 0; i < summary->effect_count; i++)
        abridged |= !summary->effects[i].spline && !hz_effect_kept(summary, i);
    if (abridged) hz_text_add(text, "  'hazfit summary --json' lists every level.\n");
    if (hz_model_has_prior(summary->fit->model)) {
        hz_text_add(text, "  ");
        hz_describe_prior(summary->fit->model, text);
        hz_text_add(text, "\n");
    }
    hz_sheet_write_titled(text, "Wald tests of whole terms", hz_tests_table(summary));
    if (summary->curve_count > 0)
        hz_text_printf(text, "  'hazfit report' draws the %s.\n",
                       hz_model_has_clocks(summary->fit->model) ? "curves" : "smooth and varying effects");
}

static void add_hidden_states(hz_text *text, const hz_effect_summary *summary) {
    const hz_fit *fit = summary->fit;
    hz_sheet_write_titled(text,
                          fit->model->reference_zero ? "Misclassification, at covariates of zero"
                                                     : "Misclassification, at mean covariates",
                          hz_misclassification_table(fit));
    hz_sheet_write_titled(text, "Odds ratios of an error against a correct record", hz_error_effects_table(fit));
    hz_sheet_write_titled(text, "True state at entry", hz_entry_shares_table(fit, summary->entry_shares));
}

char *hz_summary_text(const hz_effect_summary *summary) {
    const hz_fit *fit = summary->fit;
    hz_text text = {0};
    add_heading(&text, fit);
    hz_sheet_write_titled(&text, "Left out", hz_tally_table(&fit->census.excluded, "Reason|Subjects"));
    hz_sheet_write_titled(&text, "Missing values", hz_tally_table(&fit->census.missing, "Column|Subjects"));
    hz_sheet_write_titled(&text, "Rows that were interpreted",
                          hz_tally_table(&fit->census.interpreted, "Interpretation|Rows"));
    add_effects(&text, summary);
    hz_sheet_write_titled(&text, "Random effects", hz_random_effects_table(fit));
    if (fit->layout->random_effect_count > 0)
        hz_text_add(&text, "  'hazfit report' and 'hazfit summary --json' give each level's effect.\n");
    hz_sheet_write_titled(&text, "Frailty", hz_frailty_table(fit));
    if (hz_frailty_conditions(fit)) hz_text_printf(&text, "  %s\n", hz_frailty_conditions(fit));
    hz_sheet_write_titled(
        &text, fit->model->reference_zero ? "Baselines, at covariates of zero" : "Baselines, at mean covariates",
        hz_baselines_table(fit));
    add_hidden_states(&text, summary);
    hz_sheet_write_titled(&text, hz_missed_cases_title(fit), hz_missed_cases_table(fit));
    add_scores(&text, fit);
    if (fit->grid.count > 0) {
        hz_text_add(&text, "\n");
        hz_describe_sweep(fit, &text);
        hz_text_add(&text, "\n");
        hz_sheet_write_titled(&text, "Hazard ratios across the grid of kappa", hz_sensitivity_table(summary));
    }
    if (fit->warnings.count > 0) hz_text_add(&text, "\nWarnings\n");
    for (size_t i = 0; i < fit->warnings.count; i++) hz_text_printf(&text, "  %s\n", fit->warnings.items[i]);

    /* Names come from users' files, and must not reach a terminal as escape sequences. */
    hz_text printable = {.failed = text.failed};
    hz_text_add_printable(&printable, hz_text_view(&text));
    hz_text_clear(&text);
    return hz_text_take(&printable);
}

char *hz_comparison_text(const hz_comparison *comparison) {
    if (!comparison->test) return hz_format("No test: %s.\n", comparison->obstacle);
    return hz_format("Chi-square %.2f on %.0f df, p %s (%s).\n", comparison->statistic, comparison->degrees,
                     hz_show_p(comparison->p).text, comparison->test);
}
