/* The figures of intensities that depend on the time since their origin was entered. */
#include "model/duration.h"
#include "report/predictions.h"
#include "report/sections/sections.h"

#include <math.h>
#include <stdio.h>

enum { POINTS = 121, MOST_POINTS = POINTS + 2 * HZ_MAX_KNOTS };

/* An axis is logarithmic if the middle knot, near which half of the events have happened, lies in this share of it. */
static const double SQUEEZED = 0.08;

static size_t panel_for(hz_chart *chart, const hz_reported_fit *reported, size_t index, hz_knots knots,
                        const char *y_title) {
    const hz_model *model = reported->fit->model;
    const hz_transition *transition = &model->transitions[index];
    double longest = reported->fit->layout->data_summary.durations[index].longest;
    if (knots.count > 2 && knots.values[1] > 0 && knots.values[knots.count / 2] < SQUEEZED * longest)
        chart->x_offset = chart->x_offset > 0 ? fmin(chart->x_offset, knots.values[1]) : knots.values[1];
    char *x_title = hz_format("Time since entering %s", model->states.items[transition->from]);
    size_t panel = hz_chart_panel(chart, transition->name, x_title, y_title);
    free(x_title);
    return panel;
}

/* With a point on each side of every cut, so that steps are upright. */
static size_t choose_durations(const hz_baseline *baseline, double longest, double durations[MOST_POINTS]) {
    size_t count = 0;
    for (size_t cut = 1; hz_family_has_cuts(baseline->family) && cut < baseline->knot_count; cut++) {
        durations[count++] = fmax(baseline->knots[cut - 1], 0) + 1e-6 * longest;
        durations[count++] = fmin(baseline->knots[cut], longest);
    }
    if (count > 0) return count;
    /* A Weibull intensity may be infinite at 0. */
    for (size_t i = hz_family_has_log_time(baseline->family); i < POINTS; i++)
        durations[count++] = hz_duration_at_share(hz_baseline_knots(baseline), longest, (double)i / (POINTS - 1));
    return count;
}

static hz_status add_intensity(hz_report *report, const hz_report_profile *profile, size_t transition,
                               hz_chart *chart) {
    const hz_reported_fit *reported = profile->reported;
    const hz_layout *layout = reported->fit->layout;
    const hz_baseline *baseline = &layout->baselines[profile->model->transitions[transition].baseline];
    double durations[MOST_POINTS];
    hz_interval band[MOST_POINTS];
    size_t count = choose_durations(baseline, layout->data_summary.durations[transition].longest, durations);
    HZ_TRY(hz_report_intensity(report, profile, transition, durations, count, band));
    char y_title[64];
    (void)snprintf(y_title, sizeof y_title, "Intensity (per %s)", reported->time_unit);
    size_t panel = panel_for(chart, reported, transition, hz_baseline_knots(baseline), y_title);
    size_t key = hz_chart_key(chart, profile->label, HZ_LINE, NULL);
    bool banded = reported->fit->estimate.converged;
    for (size_t i = 0; i < count; i++)
        hz_chart_add(chart, panel, key,
                     (hz_chart_point){durations[i], band[i].estimate, banded ? band[i].lower : NAN, band[i].upper, 0});
    return HZ_OK;
}

static hz_status show_reset_clocks(hz_report *report) {
    hz_chart chart = hz_chart_of_profiles(report);
    chart.x_offset = 0;
    hz_status status = HZ_OK;
    hz_report_profile profile;
    for (size_t v = 0; hz_report_profile_at(report, v, &profile); v++)
        for (size_t t = 0; status == HZ_OK && t < profile.model->transition_count; t++)
            if (profile.model->transitions[t].reset) status = add_intensity(report, &profile, t, &chart);
    hz_page_chart(&report->page,
                  (hz_caption){"reset-intensities", "Intensities by the time since entering a state", NULL,
                               "For the transitions with clock: reset, with pointwise 95% bands. An effect that "
                               "changes with time is held at the mean end of follow-up."},
                  &chart, HZ_FROM_ZERO);
    hz_chart_clear(&chart);
    return status;
}

static void add_ratios(hz_chart *chart, const hz_reported_fit *reported, const hz_effect_curve *curve) {
    const hz_fit *fit = reported->fit;
    size_t key = hz_chart_key(chart, reported->label, HZ_LINE, NULL);
    size_t panel = panel_for(chart, reported, curve->transition, hz_duration_knots(fit->layout, curve->transition),
                             "Hazard ratio");
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++) {
        double error = fit->estimate.converged ? sqrt(curve->covariance[i][i]) : NAN;
        hz_ratio ratio = hz_hazard_ratio(curve->value[i], error, 1);
        hz_chart_add(chart, panel, key, (hz_chart_point){curve->at[i], ratio.value, ratio.lower, ratio.upper, 0});
    }
}

static void show_smooth_durations(hz_report *report) {
    hz_chart chart = {0};
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++)
        for (size_t c = 0; c < reported->summary.curve_count; c++) {
            const hz_effect_curve *curve = &reported->summary.curves[c];
            if (curve->term == HZ_NONE && reported->fit->model->transitions[curve->transition].smooth_duration)
                add_ratios(&chart, reported, curve);
        }
    hz_page_chart(&report->page,
                  (hz_caption){"duration-effects", "Hazard ratios by the time since entering a state", NULL,
                               "With pointwise 95% bands, on a log scale, against the time at which the band closes. "
                               "In a Markov model the curve is flat."},
                  &chart, HZ_RATIOS);
    hz_chart_clear(&chart);
}

hz_status hz_show_durations(hz_report *report) {
    HZ_TRY(show_reset_clocks(report));
    show_smooth_durations(report);
    return HZ_OK;
}
