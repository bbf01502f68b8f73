#include "report/selection/selection.h"

#include <math.h>
#include <string.h>

void hz_describe_selection(const hz_selection *selection, hz_text *text) {
    hz_text_printf(text, "%s subjects", hz_show_count((double)selection->subjects).text);
    if (selection->dropped > 0) hz_text_printf(text, " (%s dropped)", hz_show_count((double)selection->dropped).text);
    hz_text_printf(text, ", %s candidate column%s. ", hz_show_count((double)selection->candidates).text,
                   selection->candidates == 1 ? "" : "s");
    if (selection->alpha == 1)
        hz_text_add(text, "The lasso");
    else
        hz_text_printf(text, "The elastic net with alpha %g", selection->alpha);
    if (selection->folds == 0)
        hz_text_add(text, ", without cross-validation.");
    else
        hz_text_printf(text, ", cross-validated in %lld folds of %s.", (long long)selection->folds,
                       selection->model->data.cluster.name ? "clusters" : "subjects");
}

hz_sheet hz_path_table(const hz_selection *selection) {
    hz_sheet sheet = hz_sheet_start("Lambda|Selected|Log-likelihood|cv|SE|Note");
    size_t best = hz_best_point(selection), one_se = hz_one_se_point(selection);
    for (size_t point = 0; point < selection->count; point++) {
        hz_sheet_digits(&sheet, selection->lambdas[point], 4);
        hz_sheet_count(&sheet, (double)hz_selected_count(selection, point));
        hz_sheet_fixed(&sheet, selection->logliks[point], 2);
        hz_sheet_fixed(&sheet, selection->scores[point], 5);
        hz_sheet_fixed(&sheet, selection->score_errors[point], 5);
        hz_sheet_words(&sheet, "%s%s%s", point == best ? "best" : "", point == best && point == one_se ? "; " : "",
                       point == one_se ? "one standard error" : "");
    }
    return sheet;
}

typedef struct ranked_term {
    double size;
    size_t term;
} ranked_term;

static int by_size(const void *a, const void *b) {
    const ranked_term *one = a, *other = b;
    if (one->size != other->size) return one->size > other->size ? -1 : 1;
    return (one->term > other->term) - (one->term < other->term);
}

size_t *hz_terms_by_effect(const hz_selection *selection) {
    size_t count = selection->terms.count, best = hz_selection_chosen_point(selection, HZ_LAMBDA_BEST);
    ranked_term *ranked = HZ_NEW(ranked_term, count);
    size_t *order = ranked ? HZ_NEW(size_t, count) : NULL;
    for (size_t term = 0; order && term < count; term++) {
        double size = fabs(hz_estimate_at(selection, best, term)) * selection->deviations[term];
        ranked[term] = (ranked_term){hz_is_candidate(selection, term) ? size : INFINITY, term};
    }
    if (order) qsort(ranked, count, sizeof *ranked, by_size);
    for (size_t i = 0; order && i < count; i++) order[i] = ranked[i].term;
    free(ranked);
    return order;
}

static void add_term(hz_sheet *sheet, const hz_selection *selection, size_t term, size_t best, size_t one_se) {
    double estimate = hz_estimate_at(selection, best, term);
    double ratio = hz_is_candidate(selection, term) ? exp(estimate * selection->deviations[term]) : NAN;
    double sparser = one_se == HZ_NONE ? 0 : hz_estimate_at(selection, one_se, term);
    hz_sheet_words(sheet, "%s", selection->transitions.items[term]);
    hz_sheet_words(sheet, "%s", selection->terms.items[term]);
    hz_sheet_digits(sheet, estimate, 4);
    hz_sheet_number(sheet, ratio, hz_show_ratio(ratio, 3));
    hz_sheet_digits(sheet, sparser != 0 ? sparser : NAN, 4);
    hz_sheet_words(sheet, "%s", hz_is_candidate(selection, term) ? "" : "not penalized");
}

static void add_transition(hz_sheet *sheet, const hz_selection *selection, const char *name, const size_t *order,
                           size_t most) {
    size_t best = hz_selection_chosen_point(selection, HZ_LAMBDA_BEST), one_se = hz_one_se_point(selection),
           listed[2] = {0, 0}, more = 0;
    for (const size_t *term = order; term < order + selection->terms.count; term++) {
        if (strcmp(selection->transitions.items[*term], name) != 0) continue;
        if (hz_estimate_at(selection, best, *term) == 0 &&
            (one_se == HZ_NONE || hz_estimate_at(selection, one_se, *term) == 0))
            continue;
        if (listed[hz_is_candidate(selection, *term)]++ < most)
            add_term(sheet, selection, *term, best, one_se);
        else
            more++;
    }
    if (more == 0) return;
    hz_sheet_words(sheet, "%s", name);
    hz_sheet_words(sheet, "(%s more)", hz_show_count((double)more).text);
    for (size_t column = 3; column < sheet->width; column++) hz_sheet_count(sheet, NAN);
    hz_sheet_words(sheet, "%s", "");
}

hz_sheet hz_chosen_table(const hz_selection *selection, size_t most) {
    hz_sheet sheet = hz_sheet_start("Transition|Term|Estimate|Hazard ratio per SD|Estimate at one SE|Note");
    size_t *order = hz_terms_by_effect(selection);
    sheet.grouped = true;
    sheet.failed |= !order;
    for (size_t k = 0; order && k < selection->model->transition_count; k++)
        add_transition(&sheet, selection, selection->model->transitions[k].name, order, most);
    free(order);
    return sheet;
}
