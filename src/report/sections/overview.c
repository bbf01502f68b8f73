#include "fit/inference/hypotheses/likelihood_ratio.h"
#include "report/sections/sections.h"
#include "report/tables/tables.h"

#include <math.h>

/* With more fits than this, pairs without a test are listed only for neighbours. */
enum { FITS_FOR_ALL_PAIRS = 4 };

static void show_alerts(hz_report *report, const hz_reported_fit *reported) {
    const hz_fit *fit = reported->fit;
    const char *name = hz_reported_fit_name(report, reported);
    if (!fit->estimate.converged || fit->estimate.covariance.size == 0) {
        hz_text text = {0};
        hz_describe_convergence(fit, &text);
        if (fit->estimate.covariance.size > 0) hz_text_add(&text, " Its curves are drawn without bands.");
        hz_page_sentences(&report->page, HZ_ALERT, name, &text);
    }
    for (size_t i = 0; i < fit->warnings.count; i++)
        hz_page_paragraph(&report->page, HZ_ALERT, name, fit->warnings.items[i]);
}

static bool is_marginal(const hz_fit *fit) {
    return fit->model->smoothing == HZ_SMOOTHING_MARGINAL && !isnan(fit->estimate.marginal_loglik);
}

static hz_sheet fits_table(const hz_report *report) {
    hz_sheet sheet = hz_sheet_start("Fit|Subjects|Dropped|Time at risk|Parameters|Log-likelihood|edf|lcv|Converged");
    bool marginal = false;
    for (size_t i = 0; i < report->count; i++) marginal |= is_marginal(report->fits[i].fit);
    if (marginal) hz_sheet_add_column(&sheet, "Marginal log-likelihood");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const hz_fit *fit = reported->fit;
        hz_sheet_words(&sheet, "%s", reported->label);
        hz_sheet_count(&sheet, (double)fit->census.subjects);
        hz_sheet_count(&sheet, (double)fit->census.dropped);
        hz_sheet_count(&sheet, fit->census.person_time);
        hz_sheet_count(&sheet, (double)hz_estimated_parameters(fit));
        hz_sheet_fixed(&sheet, fit->estimate.loglik, 2);
        hz_sheet_fixed(&sheet, fit->estimate.edf, 2);
        hz_sheet_fixed(&sheet, fit->estimate.loglik - fit->estimate.edf, 2);
        hz_sheet_words(&sheet, "%s", fit->estimate.converged ? "yes" : "NO");
        if (marginal) hz_sheet_fixed(&sheet, is_marginal(fit) ? fit->estimate.marginal_loglik : NAN, 2);
    }
    return sheet;
}

static void add_ratio_test(hz_sheet *sheet, const hz_reported_fit *one, const hz_reported_fit *other, bool explain) {
    bool ascending = hz_estimated_parameters(one->fit) <= hz_estimated_parameters(other->fit);
    const hz_reported_fit *small = ascending ? one : other, *large = ascending ? other : one;
    hz_likelihood_ratio test = hz_likelihood_ratio_test(small->fit, large->fit);
    if (test.obstacle && !explain) return;
    hz_sheet_words(sheet, "%s", small->label);
    hz_sheet_words(sheet, "%s", large->label);
    hz_sheet_fixed(sheet, test.statistic, 2);
    hz_sheet_count(sheet, test.degrees);
    hz_sheet_number(sheet, test.p, hz_show_p(test.p));
    if (test.obstacle)
        hz_sheet_words(sheet, "no test: %s", test.obstacle);
    else
        hz_sheet_words(sheet, "%s", large->fit->model->data.weight.name ? "valid if the weights are counts" : "");
}

void hz_show_overview(hz_report *report) {
    hz_page_section(&report->page, "Overview");
    for (size_t i = 0; i < report->count; i++) show_alerts(report, &report->fits[i]);
    hz_page_table(&report->page,
                  (hz_caption){"fits", report->count > 1 ? "Comparison of the fits" : "The fit", NULL,
                               "edf is the effective degrees of freedom. lcv is the log-likelihood less edf: higher "
                               "is better, among fits of the same subjects and observations."},
                  fits_table(report));
    hz_sheet tests = hz_sheet_start("Smaller model|Larger model|Chi-square|df|p|Note");
    for (size_t i = 0; i < report->count; i++)
        for (size_t j = i + 1; j < report->count; j++)
            add_ratio_test(&tests, &report->fits[i], &report->fits[j],
                           report->count <= FITS_FOR_ALL_PAIRS || j == i + 1);
    hz_page_table(&report->page,
                  (hz_caption){"likelihood-ratios", "Likelihood-ratio tests", NULL,
                               "A test needs two nested, unpenalized fits of the same data."},
                  tests);
}
