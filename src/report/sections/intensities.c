#include "report/forecast.h"
#include "report/sections/sections.h"
#include "report/tables.h"

#include <math.h>
#include <stdio.h>

/* The grid, and a point on each side of every cut, so that steps are upright. */
enum { GRID = 121, MOST_TIMES = GRID + 2 * HZ_MAX_KNOTS };

static size_t choose_times(const hz_exhibit *exhibit, size_t transition, double times[MOST_TIMES]) {
    const hz_baseline *baseline =
        &exhibit->fit->layout->baselines[exhibit->fit->model->transitions[transition].baseline];
    double span = exhibit->last - exhibit->first;
    size_t count = 0, cut = 1;
    for (size_t i = 0; i < GRID; i++) {
        double time = fmin(exhibit->last, exhibit->first + span * (double)i / (GRID - 1));
        for (; baseline->family == HZ_PIECEWISE && cut + 1 < baseline->knot_count && baseline->knots[cut] < time;
             cut++) {
            if (i == 0) continue;
            times[count++] = baseline->knots[cut];
            times[count++] = fmin(time, baseline->knots[cut] + 1e-6 * span);
        }
        times[count++] = time;
    }
    return count;
}

static hz_status add_intensity(hz_report *report, const hz_view *view, size_t transition, hz_chart *chart) {
    const hz_exhibit *exhibit = view->exhibit;
    double times[MOST_TIMES];
    hz_interval band[MOST_TIMES];
    size_t count = choose_times(exhibit, transition, times);
    HZ_TRY(hz_forecast_intensity(report, view, transition, times, count, band));
    char y_title[64];
    (void)snprintf(y_title, sizeof y_title, "Intensity (per %s)", exhibit->time_unit);
    size_t panel =
        hz_chart_panel(chart, exhibit->fit->model->transitions[transition].name, exhibit->time_title, y_title);
    size_t key = hz_chart_key(chart, view->label, HZ_LINE, NULL);
    bool banded = exhibit->fit->estimate.converged;
    for (size_t i = 0; i < count; i++)
        hz_chart_add(chart, panel, key,
                     (hz_datum){times[i], band[i].estimate, banded ? band[i].lower : NAN, band[i].upper, 0});
    return HZ_OK;
}

static void describe_profile(hz_report *report, const hz_exhibit *exhibit) {
    const hz_model *model = exhibit->fit->model;
    const char *at = exhibit->settings[0] ? exhibit->settings : NULL;
    hz_text text = {0};
    if (model->term_count > 0) {
        hz_text_add(&text, "Curves and predictions are for ");
        if (at) hz_text_printf(&text, "%s, with any other ", at);
        hz_text_printf(&text, "covariates at %s. ", model->reference_zero ? "zero" : "their means in the cohort");
        if (!at) hz_text_add(&text, "Choose other values with --at. ");
    }
    if (exhibit->calendar_held)
        hz_text_printf(&text,
                       "Calendar time is held at its reference; with --at %s=VALUE it advances with the subject. ",
                       exhibit->calendar_held);
    if (exhibit->unseen_reference)
        hz_text_printf(&text, "Zero is outside the data of %s, so they describe nobody in the cohort. ",
                       exhibit->unseen_reference);
    const hz_survey *survey = &exhibit->fit->layout->survey;
    double rounding = (survey->last_time - survey->first_time) / 40;
    if (exhibit->first < survey->first_time - rounding || exhibit->last > survey->last_time)
        hz_text_printf(&text, "Outside the data's times, %.5g to %.5g, the curves are extrapolated. ",
                       survey->first_time, survey->last_time);
    if (exhibit->strata_left_out > 0)
        hz_text_printf(&text, "%zu more strata are not drawn: choose one with --at. ", exhibit->strata_left_out);
    if (exhibit->fit->layout->duration_local != HZ_NONE)
        hz_text_add(&text, "An intensity that depends on the time since onset is drawn at onset. ");
    if (exhibit->age_assumed)
        hz_text_add(&text, "Time is taken to be age in years, from its range: if it is not, give --time-label.");
    if (text.length > 0 || text.failed)
        hz_page_sentences(&report->page, exhibit->unseen_reference ? HZ_ALERT : HZ_PLAIN,
                          hz_exhibit_name(report, exhibit), &text);
}

hz_status hz_show_intensities(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Intensities");
    hz_chart chart = hz_chart_of_profiles(report);
    hz_status status = HZ_OK;
    const hz_exhibit *end = report->exhibits + report->count;
    for (const hz_exhibit *exhibit = report->exhibits; exhibit < end; exhibit++) describe_profile(report, exhibit);
    hz_view view;
    for (size_t v = 0; hz_report_view(report, v, &view); v++)
        for (size_t t = 0; status == HZ_OK && t < view.model->transition_count; t++)
            status = add_intensity(report, &view, t, &chart);
    hz_page_chart(page,
                  (hz_caption){"intensities", "Transition intensities", NULL,
                               "With pointwise 95% bands. Each panel has its own vertical scale."},
                  &chart, HZ_FROM_ZERO);
    hz_page_chart(page,
                  (hz_caption){"log-intensities", "Transition intensities on one log scale", NULL,
                               "A band that runs off the bottom reaches zero, or nearly."},
                  &chart, HZ_LOGARITHMIC);
    hz_chart_clear(&chart);
    for (const hz_exhibit *exhibit = report->exhibits; exhibit < end; exhibit++)
        hz_page_table(page,
                      (hz_caption){"baselines", "Baselines and smoothing", hz_exhibit_name(report, exhibit), NULL},
                      hz_baselines_table(exhibit->fit));
    return status;
}
