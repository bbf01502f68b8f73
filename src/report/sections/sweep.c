#include "report/sections/sections.h"
#include "report/tables/tables.h"

#include <math.h>

/* Beyond this many kappas that vary, only neighbours are paired. */
enum { KAPPAS_FOR_ALL_PAIRS = 4 };

/* Colours from viridis, which darken steadily for every kind of vision. */
static const struct {
    double below;
    const char *label, *colour;
} shades[] = {{0.5, "0\u20130.5 below the best", "#fde725"},
              {1, "0.5\u20131", "#90d743"},
              {2, "1\u20132", "#35b779"},
              {5, "2\u20135", "#21918c"},
              {10, "5\u201310", "#31688e"},
              {INFINITY, "over 10", "#443983"}};

static double log_kappa(const hz_fit *fit, size_t point, size_t penalty) {
    return log10(fit->grid.kappas[point * fit->layout->penalty_count + penalty]);
}

static double shortfall(const hz_grid *grid, size_t point) {
    return grid->converged[point] ? grid->criteria[grid->best] - grid->criteria[point] : NAN;
}

/* The grid's spacing in log10 kappa; infinite for a kappa that does not vary. */
static double spacing(const hz_fit *fit, size_t penalty) {
    double smallest = INFINITY;
    for (size_t i = 1; i < fit->grid.count; i++) {
        double gap = fabs(log_kappa(fit, i, penalty) - log_kappa(fit, 0, penalty));
        if (gap > 0) smallest = fmin(smallest, gap);
    }
    return smallest;
}

/* The least shortfall among the points that have the same kappas `a` and `b` as `point`; or -1 unless it is the first
 * of them. */
static double profile(const hz_fit *fit, size_t point, size_t a, size_t b) {
    size_t width = fit->layout->penalty_count;
    const double *own = fit->grid.kappas + point * width;
    double least = NAN;
    for (size_t i = 0; i < fit->grid.count; i++) {
        const double *kappas = fit->grid.kappas + i * width;
        if (kappas[a] != own[a] || kappas[b] != own[b]) continue;
        if (i < point) return -1;
        least = fmin(least, shortfall(&fit->grid, i));
    }
    return least < 0 ? 0 : least;
}

static size_t kappa_panel(hz_chart *chart, const hz_fit *fit, size_t a, size_t b) {
    const hz_penalty *penalties = fit->layout->penalties;
    char *x_title = hz_format("log\u2081\u2080 \u03ba, %s", penalties[a].name);
    char *y_title = a == b ? hz_format("%s below the best", hz_criterion_name(fit))
                           : hz_format("log\u2081\u2080 \u03ba, %s", penalties[b].name);
    char *title = hz_format("%c", 'A' + (int)(chart->panel_count % 26));
    size_t panel = hz_chart_panel(chart, title, x_title, y_title);
    free(title);
    free(x_title);
    free(y_title);
    return panel;
}

static void add_surface(hz_chart *chart, const hz_fit *fit, size_t a, size_t b) {
    size_t panel = kappa_panel(chart, fit, a, b), best = fit->grid.best;
    double width = spacing(fit, a), height = spacing(fit, b);
    for (size_t i = 0; i < fit->grid.count; i++) {
        double loss = profile(fit, i, a, b), y = log_kappa(fit, i, b);
        if (loss < 0) continue;
        size_t shade = 0;
        while (shade + 1 < HZ_COUNT(shades) && loss >= shades[shade].below) shade++;
        size_t key = isnan(loss) ? hz_chart_key(chart, "failed", HZ_BOXES, "#cccccc") : shade;
        hz_chart_add(chart, panel, key,
                     (hz_chart_point){log_kappa(fit, i, a), y, y - height / 2, y + height / 2, width});
    }
    hz_chart_add(chart, panel, hz_chart_key(chart, "best", HZ_DOTS, HZ_INK),
                 (hz_chart_point){log_kappa(fit, best, a), log_kappa(fit, best, b), NAN, NAN, 0});
}

static void add_profile(hz_chart *chart, const hz_fit *fit, size_t penalty) {
    size_t panel = kappa_panel(chart, fit, penalty, penalty);
    size_t line = hz_chart_key(chart, "profile", HZ_LINE, hz_palette(0));
    size_t dots = hz_chart_key(chart, "points of the grid", HZ_DOTS, hz_palette(0));
    for (size_t i = 0; i < fit->grid.count; i++) {
        hz_chart_point point = {log_kappa(fit, i, penalty), profile(fit, i, penalty, penalty), NAN, NAN, 0};
        if (point.y < 0) continue;
        hz_chart_add(chart, panel, line, point);
        point.width = spacing(fit, penalty) / 2;
        hz_chart_add(chart, panel, dots, point);
    }
}

/* The strata of a baseline share one axis of the grid, for which the first of them stands. */
static bool has_axis(const hz_fit *fit, size_t penalty) {
    size_t stratum = fit->layout->penalties[penalty].stratum_baseline;
    size_t level = stratum == HZ_NONE ? HZ_NONE : fit->layout->stratum_baselines[stratum].level;
    return (level == 0 || level == HZ_NONE) && isfinite(spacing(fit, penalty));
}

static void show_scores(hz_report *report, const hz_reported_fit *reported) {
    const hz_fit *fit = reported->fit;
    size_t varying[26], count = 0;
    for (size_t p = 0; p < fit->layout->penalty_count && count < HZ_COUNT(varying); p++)
        if (has_axis(fit, p)) varying[count++] = p;
    hz_chart surface = {0}, profiles = {0};
    for (size_t s = 0; s < HZ_COUNT(shades); s++) hz_chart_key(&surface, shades[s].label, HZ_BOXES, shades[s].colour);
    for (size_t i = 0; i < count; i++) {
        add_profile(&profiles, fit, varying[i]);
        for (size_t j = i + 1; j < count && (j == i + 1 || count <= KAPPAS_FOR_ALL_PAIRS); j++)
            add_surface(&surface, fit, varying[i], varying[j]);
    }
    const char *name = hz_reported_fit_name(report, reported), *text = "At the best values of any other kappas.";
    bool marginal = fit->model->smoothing == HZ_SMOOTHING_MARGINAL;
    const char *pairs =
        marginal ? "The marginal log-likelihood over pairs of kappas" : "The score lcv over pairs of kappas";
    const char *each = marginal ? "The marginal log-likelihood along each kappa" : "The score lcv along each kappa";
    hz_page_chart(&report->page, (hz_caption){"kappa-surface", pairs, name, text}, &surface, HZ_TIGHT);
    hz_page_chart(&report->page, (hz_caption){"kappa-profiles", each, name, text}, &profiles, HZ_FROM_ZERO);
    hz_chart_clear(&surface);
    hz_chart_clear(&profiles);
}

/* The points that are at most `slack` below the best. */
static hz_sheet grid_table(const hz_fit *fit, double slack) {
    const hz_grid *grid = &fit->grid;
    size_t width = fit->layout->penalty_count;
    bool marginal = fit->model->smoothing == HZ_SMOOTHING_MARGINAL;
    hz_sheet sheet = hz_sheet_start(marginal ? "Marginal log-likelihood|lcv|edf|Converged" : "lcv|edf|Converged");
    for (size_t p = 0; p < width; p++) {
        char *title = hz_format("Kappa, %s", fit->layout->penalties[p].name);
        hz_sheet_add_column(&sheet, title);
        free(title);
    }
    for (size_t i = 0; i < grid->count; i++) {
        if (isfinite(slack) && i != grid->best && !(shortfall(grid, i) <= slack)) continue;
        if (marginal) hz_sheet_fixed(&sheet, grid->marginal_logliks[i], 2);
        hz_sheet_fixed(&sheet, grid->logliks[i] - grid->edfs[i], 2);
        hz_sheet_fixed(&sheet, grid->edfs[i], 2);
        hz_sheet_words(&sheet, "%s", grid->converged[i] ? "yes" : "no");
        for (size_t p = 0; p < width; p++) hz_sheet_digits(&sheet, grid->kappas[i * width + p], 3);
    }
    return sheet;
}

void hz_show_sweeps(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Choice of smoothing");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const hz_fit *fit = reported->fit;
        const char *name = hz_reported_fit_name(report, reported);
        if (fit->grid.count == 0) continue;
        hz_text text = {0};
        hz_describe_sweep(fit, &text);
        hz_page_sentences(page, fit->grid.best_on_edge ? HZ_ALERT : HZ_PLAIN, name, &text);
        show_scores(report, reported);
        hz_page_table(page, (hz_caption){"kappa-sensitivity", "Hazard ratios across the grid", name, NULL},
                      hz_sensitivity_table(&reported->summary));
        hz_page_abridged_table(page, (hz_caption){"kappa-grid", "The best point", name, "The CSV has the whole grid."},
                               grid_table(fit, 0), grid_table(fit, INFINITY));
    }
}
