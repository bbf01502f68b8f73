#include "report/predictions.h"
#include "report/sections/sections.h"
#include "report/tables/tables.h"
#include "report/time_scale.h"

#include <math.h>
#include <stdio.h>

/* The grid, and a point on each side of every cut, so that steps are upright. */
enum { GRID = 121, MOST_TIMES = GRID + 2 * HZ_MAX_KNOTS };

static size_t choose_times(const hz_report *report, const hz_reported_fit *reported, size_t transition,
                           double times[MOST_TIMES]) {
    const hz_baseline *baseline =
        &reported->fit->layout->baselines[reported->fit->model->transitions[transition].baseline];
    double span = reported->last - reported->first;
    size_t count = 0, cut = 1;
    for (size_t i = 0; i < GRID; i++) {
        double time = hz_drawn_time(report, reported, i, GRID);
        for (; hz_family_has_cuts(baseline->family) && cut + 1 < baseline->knot_count && baseline->knots[cut] < time;
             cut++) {
            if (i == 0) continue;
            times[count++] = baseline->knots[cut];
            times[count++] = fmin(time, baseline->knots[cut] + 1e-6 * span);
        }
        times[count++] = time;
    }
    return count;
}

static hz_status add_intensity(hz_report *report, const hz_report_profile *profile, size_t transition,
                               hz_chart *chart) {
    const hz_reported_fit *reported = profile->reported;
    double times[MOST_TIMES];
    hz_interval band[MOST_TIMES];
    size_t count = choose_times(report, reported, transition, times);
    HZ_TRY(hz_report_intensity(report, profile, transition, times, count, band));
    char y_title[64];
    (void)snprintf(y_title, sizeof y_title, "Intensity (per %s)", reported->time_unit);
    size_t panel =
        hz_chart_panel(chart, reported->fit->model->transitions[transition].name, reported->time_title, y_title);
    size_t key = hz_chart_key(chart, profile->label, HZ_LINE, NULL);
    bool banded = reported->fit->estimate.converged;
    for (size_t i = 0; i < count; i++)
        hz_chart_add(chart, panel, key,
                     (hz_chart_point){times[i], band[i].estimate, banded ? band[i].lower : NAN, band[i].upper, 0});
    return HZ_OK;
}

static void describe_profile(hz_report *report, const hz_reported_fit *reported) {
    const hz_model *model = reported->fit->model;
    const char *at = reported->settings[0] ? reported->settings : NULL;
    hz_text text = {0};
    if (model->term_count > 0) {
        hz_text_add(&text, "Curves and predictions are for ");
        if (at) hz_text_printf(&text, "%s, with any other ", at);
        hz_text_printf(&text, "covariates at %s. ", model->reference_zero ? "zero" : "their means in the cohort");
        if (!at) hz_text_add(&text, "Choose other values with --at. ");
    }
    if (reported->calendar_held)
        hz_text_printf(&text,
                       "Calendar time is held at its reference; with --at %s=VALUE it advances with the subject. ",
                       reported->calendar_held);
    if (reported->unseen_reference)
        hz_text_printf(&text, "Zero is outside the data of %s, so they describe nobody in the cohort. ",
                       reported->unseen_reference);
    const hz_data_summary *data_summary = &reported->fit->layout->data_summary;
    double rounding = (data_summary->last_time - data_summary->first_time) / 40;
    if (reported->first < data_summary->first_time - rounding || reported->last > data_summary->last_time)
        hz_text_printf(&text, "Outside the data's times, %.5g to %.5g, the curves are extrapolated. ",
                       data_summary->first_time, data_summary->last_time);
    if (reported->strata_left_out > 0)
        hz_text_printf(&text, "%zu more strata are not drawn: choose one with --at. ", reported->strata_left_out);
    bool multiplied = false;
    for (size_t t = 0; t < model->transition_count; t++)
        multiplied |= reported->fit->layout->predictors[t].duration_count > 0;
    if (multiplied) hz_text_add(&text, "An intensity that depends on the time since onset is drawn at onset. ");
    if (reported->age_assumed)
        hz_text_add(&text, "Time is taken to be age in years, from its range: if it is not, give --time-label.");
    if (text.length > 0 || text.failed)
        hz_page_sentences(&report->page, reported->unseen_reference ? HZ_ALERT : HZ_PLAIN,
                          hz_reported_fit_name(report, reported), &text);
}

hz_status hz_show_intensities(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Intensities");
    HZ_TRY(hz_choose_time_scale(report));
    hz_chart chart = hz_chart_of_profiles(report);
    hz_status status = HZ_OK;
    const hz_reported_fit *end = report->fits + report->count;
    for (const hz_reported_fit *reported = report->fits; reported < end; reported++) describe_profile(report, reported);
    hz_report_profile profile;
    for (size_t v = 0; hz_report_profile_at(report, v, &profile); v++)
        for (size_t t = 0; status == HZ_OK && t < profile.model->transition_count; t++)
            if (!profile.model->transitions[t].reset) status = add_intensity(report, &profile, t, &chart);
    hz_page_chart(page,
                  (hz_caption){"intensities", "Transition intensities", NULL,
                               "With pointwise 95% bands. Each panel has its own vertical scale."},
                  &chart, HZ_FROM_ZERO);
    hz_page_chart(page,
                  (hz_caption){"log-intensities", "Transition intensities on one log scale", NULL,
                               "An axis that ends at 0 is linear near it."},
                  &chart, HZ_LOGARITHMIC);
    hz_chart_clear(&chart);
    if (status == HZ_OK) status = hz_show_durations(report);
    for (const hz_reported_fit *reported = report->fits; reported < end; reported++)
        hz_page_table(
            page, (hz_caption){"baselines", "Baselines and smoothing", hz_reported_fit_name(report, reported), NULL},
            hz_baselines_table(reported->fit));
    return status;
}
