#include "model/misclassification.h"
#include "report/misclassification_summary.h"
#include "report/sections/sections.h"

static hz_sheet error_matrix(const hz_fit *fit) {
    const hz_model *model = fit->model;
    size_t count = model->states.count;
    hz_states shown = model->transient;
    for (size_t m = 0; m < model->misclassification_count; m++)
        shown |= hz_state_bit(model->misclassifications[m].truth) | hz_state_bit(model->misclassifications[m].recorded);
    double matrix[HZ_MAX_STATES * HZ_MAX_STATES];
    hz_error_matrix(fit->layout, fit->estimate.parameters, NULL, matrix);
    hz_sheet sheet = hz_sheet_start("True state");
    for (size_t recorded = 0; recorded < count; recorded++)
        if (shown & hz_state_bit(recorded)) hz_sheet_add_column(&sheet, model->states.items[recorded]);
    for (size_t truth = 0; truth < count; truth++) {
        if (!(shown & hz_state_bit(truth))) continue;
        hz_sheet_words(&sheet, "%s", model->states.items[truth]);
        for (size_t recorded = 0; recorded < count; recorded++)
            if (shown & hz_state_bit(recorded)) hz_sheet_fixed(&sheet, matrix[truth * count + recorded], 4);
    }
    return sheet;
}

void hz_show_misclassification(hz_report *report) {
    hz_page_section(&report->page, "Misclassification");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const char *name = hz_reported_fit_name(report, reported);
        hz_page_table(&report->page, (hz_caption){"entry-state", "True state at entry", name, NULL},
                      hz_entry_shares_table(reported->fit, reported->summary.entry_shares));
        if (reported->fit->model->misclassification_count == 0) continue;
        hz_page_table(&report->page,
                      (hz_caption){"error-matrix", "Error matrix", name,
                                   "The probability that a visit records the state of the column, at the reference "
                                   "covariates. All curves and predictions in this report are of true states."},
                      error_matrix(reported->fit));
        hz_page_table(&report->page, (hz_caption){"errors", "Probabilities of error", name, NULL},
                      hz_misclassification_table(reported->fit));
        hz_page_table(&report->page,
                      (hz_caption){"error-effects", "Odds ratios of an error against a correct record", name, NULL},
                      hz_error_effects_table(reported->fit));
    }
}
