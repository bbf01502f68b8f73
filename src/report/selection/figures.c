/* The report on a selection. */
#include "report/selection/selection.h"

#include <math.h>
#include <string.h>

/* The candidates that have a colour and a name, over all transitions; and on each, the most that are drawn or listed.
 */
enum { NAMED = 6, MOST_DRAWN = 100, MOST_LISTED = 20 };
static const char x_title[] = "log\u2081\u2080 \u03bb";

/* A lambda of 0 stands alone. */
static double position(const hz_selection *selection, size_t point) {
    return selection->lambdas[point] > 0 ? log10(selection->lambdas[point]) : NAN;
}

/* Upright lines from `low` to `high` at the two lambdas that cross-validation proposes. */
static void mark_lambdas(hz_chart *chart, size_t panel, const hz_selection *selection, double low, double high) {
    const size_t points[] = {hz_best_point(selection), hz_one_se_point(selection)};
    const char *const labels[] = {"best \u03bb", "one standard error"}, *const colours[] = {HZ_INK, "#777777"};
    for (size_t i = 0; i < HZ_COUNT(points) && points[i] != HZ_NONE; i++) {
        size_t key = hz_chart_key(chart, labels[i], HZ_LINE, colours[i]);
        hz_chart_add(chart, panel, key, (hz_chart_point){position(selection, points[i]), low, NAN, NAN, 0});
        hz_chart_add(chart, panel, key, (hz_chart_point){position(selection, points[i]), high, NAN, NAN, 0});
    }
}

static void show_scores(const hz_selection *selection, hz_page *page) {
    if (hz_best_point(selection) == HZ_NONE) return;
    hz_chart chart = {0};
    size_t scores =
        hz_chart_panel(&chart, "Cross-validation score", x_title, "Held-out \u2212log-likelihood a subject");
    size_t sizes = hz_chart_panel(&chart, "Size of the model", x_title, "Candidates selected");
    size_t key = hz_chart_key(&chart, "each \u03bb", HZ_DOTS, NULL);
    double low = NAN, high = NAN, most = 0;
    for (size_t point = 0; point < selection->count; point++) {
        double x = position(selection, point), score = selection->scores[point], error = selection->score_errors[point];
        double size = (double)hz_selected_count(selection, point);
        hz_chart_add(&chart, scores, key, (hz_chart_point){x, score, score - error, score + error, 0});
        hz_chart_add(&chart, sizes, key, (hz_chart_point){x, size, NAN, NAN, 0});
        low = fmin(low, score - error), high = fmax(high, score + error), most = fmax(most, size);
    }
    mark_lambdas(&chart, scores, selection, low, high);
    mark_lambdas(&chart, sizes, selection, 0, most);
    hz_page_chart(page,
                  (hz_caption){"cross-validation", "Cross-validation", NULL,
                               "Lower is better. Whiskers are one standard error, from the spread of the folds."},
                  &chart, HZ_TIGHT);
    hz_chart_clear(&chart);
}

/* The label of a candidate among the first few of `order`, which is by effect; NULL for the others. */
static const char *label_of(const hz_selection *selection, const size_t *order, size_t term) {
    size_t best = hz_selection_chosen_point(selection, HZ_LAMBDA_BEST);
    for (size_t i = 0, named = 0; i < selection->terms.count && named < NAMED; i++) {
        if (!hz_is_candidate(selection, order[i]) || hz_estimate_at(selection, best, order[i]) == 0) continue;
        if (strcmp(selection->terms.items[order[i]], selection->terms.items[term]) == 0)
            return selection->terms.items[term];
        named++;
    }
    return NULL;
}

/* Widens `range` to hold the curve. */
static void add_curve(hz_chart *chart, size_t panel, const hz_selection *selection, size_t term, const char *label,
                      double range[2]) {
    size_t key = label ? hz_chart_key(chart, label, HZ_LINE, NULL) : hz_chart_key(chart, "others", HZ_LINE, "#bbbbbb");
    hz_chart_start_series(chart, panel, key);
    for (size_t point = 0; point < selection->count; point++) {
        double effect = hz_estimate_at(selection, point, term) * selection->deviations[term];
        hz_chart_add(chart, panel, key, (hz_chart_point){position(selection, point), effect, NAN, NAN, 0});
        range[0] = fmin(range[0], effect), range[1] = fmax(range[1], effect);
    }
}

static void add_panel(hz_chart *chart, const hz_selection *selection, const size_t *order, const char *transition) {
    size_t panel = hz_chart_panel(chart, transition, x_title, "Log hazard ratio per SD"), drawn[MOST_DRAWN], count = 0;
    double range[2] = {0, 0};
    for (const size_t *term = order; term < order + selection->terms.count && count < MOST_DRAWN; term++)
        if (hz_is_candidate(selection, *term) && strcmp(selection->transitions.items[*term], transition) == 0)
            drawn[count++] = *term;
    for (int named = 0; named < 2; named++)
        for (size_t i = 0; i < count; i++) {
            const char *label = label_of(selection, order, drawn[i]);
            if ((label != NULL) == named) add_curve(chart, panel, selection, drawn[i], label, range);
        }
    if (count > 0) mark_lambdas(chart, panel, selection, range[0], range[1]);
}

static void show_coefficients(const hz_selection *selection, hz_page *page) {
    hz_chart chart = {0};
    size_t *order = hz_terms_by_effect(selection);
    chart.failed = !order;
    for (size_t k = 0; order && k < selection->model->transition_count; k++)
        add_panel(&chart, selection, order, selection->model->transitions[k].name);
    hz_page_chart(page,
                  (hz_caption){"path", "The candidates' coefficients along the path", NULL,
                               "The penalty weakens from right to left. Those with the largest effects at the chosen "
                               "\u03bb are named, and at most 100 are drawn for a transition."},
                  &chart, HZ_TIGHT);
    hz_chart_clear(&chart);
    free(order);
}

static hz_sheet provenance_table(const hz_selection *selection) {
    hz_sheet sheet = hz_sheet_start("Item|Value");
    const char *const items[][2] = {
        {"Made", selection->created}, {"hazfit version", selection->version}, {"Command", selection->command}};
    for (size_t i = 0; i < HZ_COUNT(items) + selection->files.count; i++) {
        hz_sheet_words(&sheet, "%s", i < HZ_COUNT(items) ? items[i][0] : "Data");
        hz_sheet_words(&sheet, "%s", i < HZ_COUNT(items) ? items[i][1] : selection->files.items[i - HZ_COUNT(items)]);
    }
    return sheet;
}

void hz_show_selection(const hz_selection *selection, hz_page *page) {
    hz_text text = {0};
    hz_page_section(page, "Selection");
    hz_describe_selection(selection, &text);
    hz_page_sentences(page, HZ_PLAIN, NULL, &text);
    for (size_t i = 0; i < selection->warnings.count; i++)
        hz_page_paragraph(page, HZ_ALERT, "Warning", selection->warnings.items[i]);
    if (selection->count > 1) {
        show_coefficients(selection, page);
        show_scores(selection, page);
    }
    hz_page_section(page, "Tables");
    hz_page_abridged_table(page,
                           (hz_caption){"selected",
                                        hz_best_point(selection) == HZ_NONE ? "Log hazard ratios at the smallest lambda"
                                                                            : "Log hazard ratios at the best lambda",
                                        NULL, hz_refit_warning},
                           hz_chosen_table(selection, MOST_LISTED), hz_chosen_table(selection, SIZE_MAX));
    hz_page_table(page, (hz_caption){"lambdas", "The path", NULL, NULL}, hz_path_table(selection));
    hz_page_section(page, "Provenance");
    hz_page_table(page, (hz_caption){"provenance", "How the selection was made", NULL, NULL},
                  provenance_table(selection));
    hz_page_paragraph(page, HZ_VERBATIM, selection->model->path, selection->model->text);
}
