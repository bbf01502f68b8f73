#include "model/prior.h"
#include "report/draw/forest.h"
#include "report/sections/sections.h"
#include "report/tables/frailty.h"
#include "report/tables/tables.h"

#include <math.h>
#include <string.h>

/* What fits a printed page. */
enum { FOREST_LINES = 40 };

typedef struct forest {
    hz_forest_line *lines;
    size_t count, capacity;
    bool abridged;
} forest;

/* After the last line of the same term, or else of the same transition, or else at the end. */
static size_t place_for(const forest *plot, const hz_coefficient_row *effect) {
    size_t place = HZ_NONE;
    for (size_t i = plot->count; i-- > 0;) {
        const hz_coefficient_row *other = plot->lines[i].effect;
        if (strcmp(other->transition, effect->transition) != 0) continue;
        if (strcmp(other->name, effect->name) == 0) return i + 1;
        if (place == HZ_NONE) place = i + 1;
    }
    return place == HZ_NONE ? plot->count : place;
}

static bool add_lines(forest *plot, const hz_effect_summary *summary, size_t key) {
    for (size_t i = 0; i < summary->effect_count; i++) {
        const hz_coefficient_row *effect = &summary->effects[i];
        bool kept = hz_effect_kept(summary, i);
        plot->abridged |= !kept && !effect->spline;
        if (!kept || effect->state == HZ_NO_EVENTS || !isfinite(effect->estimate)) continue;
        if (!hz_reserve(&plot->lines, &plot->capacity, plot->count + 1, sizeof *plot->lines)) return false;
        size_t place = place_for(plot, effect);
        memmove(plot->lines + place + 1, plot->lines + place, (plot->count++ - place) * sizeof *plot->lines);
        plot->lines[place] = (hz_forest_line){effect, key};
    }
    return true;
}

static void show_forest(hz_report *report) {
    forest plot = {0};
    hz_legend_key keys[HZ_REPORT_MOST_FITS];
    for (size_t i = 0; i < report->count; i++) {
        keys[i] = (hz_legend_key){report->fits[i].label, hz_palette(i), i, HZ_DOTS, false};
        report->page.body.failed |= !add_lines(&plot, &report->fits[i].summary, i);
    }
    size_t figures = (plot.count + FOREST_LINES - 1) / FOREST_LINES;
    for (size_t f = 0; f < figures; f++) {
        size_t first = f * plot.count / figures, end = (f + 1) * plot.count / figures;
        hz_text svg = {0};
        hz_forest_draw(plot.lines + first, end - first, keys, report->count, &svg);
        hz_page_figure(&report->page,
                       (hz_caption){"forest", f == 0 ? "Hazard ratios with 95% confidence intervals" : "Continued",
                                    NULL,
                                    plot.abridged ? "A factor with many levels shows only its first ones." : NULL},
                       &svg);
    }
    free(plot.lines);
}

static void add_curve(hz_chart *chart, const hz_reported_fit *reported, const hz_effect_curve *curve, size_t key) {
    const hz_fit *fit = reported->fit;
    const hz_term *term = &fit->model->terms[curve->term];
    bool smooth = curve->column == HZ_NONE;
    double unit = smooth ? 1 : hz_legible_unit(fit->layout, curve->column);
    hz_text title = {0}, y_title = {0};
    hz_text_printf(&title, "%s: %s", fit->model->transitions[term->transition].name, curve->name);
    hz_text_add(&y_title, "Hazard ratio");
    if (unit != 1) hz_text_printf(&y_title, " per %s", hz_show_count(unit).text);
    size_t panel = hz_chart_panel(chart, hz_text_view(&title),
                                  smooth ? fit->model->variables[term->variables[0]].column.name : reported->time_title,
                                  hz_text_view(&y_title));
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++) {
        double error = fit->estimate.converged ? sqrt(curve->covariance[i][i]) : NAN;
        hz_ratio ratio = hz_hazard_ratio(curve->value[i], error, unit);
        hz_chart_add(chart, panel, key, (hz_chart_point){curve->at[i], ratio.value, ratio.lower, ratio.upper, 0});
    }
    chart->failed |= title.failed || y_title.failed;
    hz_text_clear(&title);
    hz_text_clear(&y_title);
}

static void show_curves(hz_report *report) {
    hz_chart chart = {0};
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        size_t key = hz_chart_key(&chart, reported->label, HZ_LINE, NULL);
        for (size_t c = 0; c < reported->summary.curve_count; c++)
            if (reported->summary.curves[c].term != HZ_NONE)
                add_curve(&chart, reported, &reported->summary.curves[c], key);
    }
    hz_page_chart(&report->page,
                  (hz_caption){"effect-curves", "Smooth and time-varying effects", NULL,
                               "With pointwise 95% bands, on a log scale. A smooth effect is relative to its mean "
                               "over the cohort."},
                  &chart, HZ_RATIOS);
    hz_chart_clear(&chart);
}

static void show_hazard_ratios(hz_page *page, const hz_effect_summary *summary, const char *name) {
    hz_text note = {0};
    hz_describe_prior(summary->fit->model, &note);
    hz_text_printf(&note, "%s%sThe CSV has every level and digit.", note.length > 0 ? " " : "",
                   summary->fit->model->robust ? "Standard errors are robust. " : "");
    hz_sheet whole = hz_effects_table(summary, false);
    whole.failed |= note.failed;
    hz_page_abridged_table(page,
                           (hz_caption){"hazard-ratios", "Hazard ratios and Wald tests", name, hz_text_view(&note)},
                           hz_effects_table(summary, true), whole);
    hz_text_clear(&note);
}

void hz_show_effects(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Covariates");
    show_forest(report);
    show_curves(report);
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const hz_effect_summary *summary = &reported->summary;
        const char *name = hz_reported_fit_name(report, reported);
        show_hazard_ratios(page, summary, name);
        hz_page_table(page, (hz_caption){"frailty", "Frailty", name, hz_frailty_conditions(reported->fit)},
                      hz_frailty_table(reported->fit));
        hz_page_table(page, (hz_caption){"wald-tests", "Wald tests of whole terms", name, NULL},
                      hz_tests_table(summary));
    }
}
