/* The standard deviations of random effects, and their levels in order: a caterpillar plot. */
#include "report/tables/random_effects.h"

#include "model/random.h"
#include "report/sections/sections.h"

/* As many as can be told apart in a panel. */
enum { MOST_DRAWN = 100 };

static void add_effect(hz_chart *chart, const hz_report *report, const hz_reported_fit *reported, size_t effect) {
    const hz_fit *fit = reported->fit;
    const hz_term *term = hz_random_term(fit->layout, effect);
    const char *label = hz_reported_fit_name(report, reported);
    size_t count = fit->layout->random_effects[effect].level_count, drawn = hz_smaller(count, MOST_DRAWN);
    hz_level_effect *levels = hz_ordered_level_effects(fit, effect);
    char *title = hz_format("%s: %s%s%s", fit->model->transitions[term->transition].name, term->name, label ? ", " : "",
                            label ? label : "");
    size_t panel = hz_chart_panel(chart, title, "Rank of the level", "Hazard ratio");
    size_t key = hz_chart_key(chart, reported->label, HZ_DOTS, NULL);
    for (size_t i = 0; levels && i < drawn; i++) {
        size_t rank = i * (count - 1) / hz_larger(drawn - 1, 1);
        hz_ratio ratio = levels[rank].ratio;
        hz_chart_add(chart, panel, key, (hz_chart_point){(double)rank + 1, ratio.value, ratio.lower, ratio.upper, 1});
    }
    chart->failed |= !levels;
    free(levels);
    free(title);
}

static void show_figure(hz_report *report) {
    hz_chart chart = {0};
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++)
        for (size_t r = 0; r < reported->fit->layout->random_effect_count; r++)
            if (reported->fit->estimate.random_effects[r].sd > 0) add_effect(&chart, report, reported, r);
    hz_page_chart(&report->page,
                  (hz_caption){"random-effects", "Shrunken effects of the levels, in order", NULL,
                               "Against the median level, with 95% intervals. Of more than 100 levels, 100 evenly "
                               "spaced ranks are drawn. Where intervals overlap, the order is largely chance."},
                  &chart, HZ_RATIOS);
    hz_chart_clear(&chart);
}

void hz_show_random_effects(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Random effects");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++)
        hz_page_table(page,
                      (hz_caption){"random-sd", "Standard deviations of the log intensity between levels",
                                   hz_reported_fit_name(report, reported),
                                   "The median hazard ratio is between the higher and the lower of two levels that are "
                                   "drawn at random."},
                      hz_random_effects_table(reported->fit));
    show_figure(report);
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++)
        hz_page_abridged_table(
            page,
            (hz_caption){"level-effects", "The lowest and the highest levels", hz_reported_fit_name(report, reported),
                         "The CSV has every level and digit."},
            hz_level_effects_table(reported->fit, true), hz_level_effects_table(reported->fit, false));
}
