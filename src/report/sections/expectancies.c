#include "base/rounding.h"
#include "report/predictions.h"
#include "report/sections/sections.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { TABLE_INTERVALS = 6, STEPS_PER_INTERVAL = 5, MOST_TIMES = TABLE_INTERVALS * STEPS_PER_INTERVAL + 1 };

/* Near a horizon an expectancy falls to zero by construction, so only this share of the data's range is drawn. */
static const double SHARE_DRAWN = 0.75;
/* A spline's tail is not trusted with more than this share of a cohort, nor if any outlive this many spans of the data.
 */
static const double MOST_EXTRAPOLATED = 0.1, SPANS_OF_TAIL = 10, NOBODY = 1e-12;

typedef struct schedule {
    double times[MOST_TIMES], table_step;
    size_t count;
} schedule;

static schedule round_times(const hz_reported_fit *reported) {
    const hz_data_summary *data_summary = &reported->fit->layout->data_summary;
    double last = data_summary->first_time + SHARE_DRAWN * (data_summary->last_time - data_summary->first_time);
    if (last <= reported->first || last > reported->last) last = reported->last;
    schedule plan = {.table_step = hz_round_step((last - reported->first) / TABLE_INTERVALS)};
    double step = plan.table_step / STEPS_PER_INTERVAL, first = ceil(reported->first / step - 1e-9);
    for (; plan.count < MOST_TIMES && (first + (double)plan.count) * step <= last; plan.count++)
        plan.times[plan.count] = fmax(reported->first, (first + (double)plan.count) * step);
    return plan;
}

/* Naming what ends the time keeps a survival analysis, which ends at illness, out of the panel of a model with death.
 */
static char *total_title(const hz_report_profile *profile, const char *start) {
    const hz_model *model = profile->model;
    hz_text title = {0};
    if (profile->alone)
        hz_text_add(&title, "By starting state, until");
    else
        hz_text_printf(&title, "From %s, until", start);
    for (size_t s = 0, ends = 0; s < model->states.count; s++)
        if (!(model->transient & hz_state_bit(s)))
            hz_text_printf(&title, "%s %s", ends++ > 0 ? " or" : "", model->states.items[s]);
    return hz_text_take(&title);
}

static void add_point(hz_chart *chart, const hz_report_profile *profile, const hz_prediction_row *row, bool total) {
    const char *unit = profile->reported->time_unit, *key = !profile->alone ? profile->label
                                                            : total         ? row->start
                                                                            : row->target;
    char y_title[64] = "Expected time";
    if (!strchr(unit, ' ')) (void)snprintf(y_title, sizeof y_title, "Expected time (%ss)", unit);
    char *title = total ? total_title(profile, row->start) : hz_format("From %s, time spent in each state", row->start);
    size_t panel = hz_chart_panel(chart, title, profile->reported->time_title, y_title);
    free(title);
    hz_chart_add(chart, panel, hz_chart_key(chart, key, HZ_LINE, NULL),
                 (hz_chart_point){row->from, row->estimate, row->lower, row->upper, 0});
}

static void add_row(hz_sheet *sheet, const hz_report_profile *profile, const hz_prediction_row *row) {
    hz_sheet_words(sheet, "%s%s%s", profile->alone ? "" : profile->label, profile->alone ? "" : ": ", row->start);
    hz_sheet_number(sheet, row->from, hz_show_general(row->from, 8));
    hz_sheet_number(sheet, row->to, isinf(row->to) ? (hz_formatted){"no limit"} : hz_show_general(row->to, 5));
    int decimals = row->estimate >= 1000 ? 0 : 2;
    hz_sheet_fixed(sheet, row->estimate, decimals);
    hz_sheet_fixed(sheet, row->lower, decimals);
    hz_sheet_fixed(sheet, row->upper, decimals);
}

static hz_status add_profile(hz_report *report, const hz_report_profile *profile, hz_chart *chart, hz_sheet *sheet) {
    const hz_names *states = &profile->model->states;
    size_t transient = (size_t)__builtin_popcount(profile->model->transient);
    if (transient == states->count) return HZ_OK;
    schedule plan = round_times(profile->reported);
    const char *what = profile->alone && transient > 1 ? "life_expectancy,years" : "life_expectancy";
    hz_prediction *prediction;
    bool own_horizon = isfinite(profile->reported->horizon);
    hz_report_request request = {what, plan.times, &profile->reported->horizon, plan.count, own_horizon, true};
    HZ_TRY(hz_report_predict(report, profile, request, &prediction));
    const hz_prediction_row *row;
    for (size_t s = 0; s < states->count; s++)
        for (size_t i = 0; (row = hz_predicted_row(prediction, i)); i++) {
            if (strcmp(row->quantity, "years") == 0 || strcmp(row->start, states->items[s]) != 0) continue;
            add_point(chart, profile, row, true);
            bool round = fabs(remainder(row->from, plan.table_step)) < 1e-6 * plan.table_step;
            if (round && isfinite(row->estimate)) add_row(sheet, profile, row);
        }
    for (size_t i = 0; (row = hz_predicted_row(prediction, i)); i++)
        if (strcmp(row->quantity, "years") == 0 && strcmp(row->start, states->items[profile->start]) == 0)
            add_point(chart, profile, row, false);
    hz_prediction_free(prediction);
    return HZ_OK;
}

static bool has_spline_tail(const hz_reported_fit *reported) {
    const hz_layout *layout = reported->fit->layout;
    bool continued = false;
    for (size_t b = 0; b < layout->model->baseline_count; b++) continued |= layout->baselines[b].family->continued;
    return continued && isinf(reported->horizon);
}

/* Where a life expectancy would rest on the tails of splines, it becomes a restricted mean, up to the last time drawn.
 */
static hz_status restrict_horizon(hz_report *report, const hz_report_profile *profile) {
    hz_reported_fit *reported = &report->fits[profile->reported - report->fits];
    const hz_names *states = &profile->model->states;
    double end = fmax(reported->fit->layout->data_summary.last_time, reported->last), alive = 0, never_absorbed = 0;
    const double times[] = {reported->first, end, end + SPANS_OF_TAIL * (end - reported->first)};
    hz_prediction *prediction;
    HZ_TRY(hz_report_predict(report, profile, (hz_report_request){"probability", times, times + 1, 2, 2, false},
                             &prediction));
    const hz_prediction_row *row;
    for (size_t i = 0; (row = hz_predicted_row(prediction, i)); i++) {
        if (!(profile->model->transient & hz_state_bit(hz_names_find(states, row->target)))) continue;
        if (row->to > end) never_absorbed += row->estimate;
        if (row->from < end && row->to == end && strcmp(row->start, states->items[profile->start]) == 0)
            alive += row->estimate;
    }
    if (!(alive <= MOST_EXTRAPOLATED && never_absorbed <= NOBODY)) reported->horizon = reported->last;
    hz_prediction_free(prediction);
    return HZ_OK;
}

static void describe_horizons(const hz_report *report, hz_text *text) {
    hz_text_add(text, "With pointwise 95% bands.");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const char *name = hz_reported_fit_name(report, reported);
        hz_text_printf(text, " %s%s", name ? name : "Time", name ? ": time" : "");
        if (isinf(reported->horizon))
            hz_text_printf(text, " is counted without limit, so the baselines are extrapolated past %.5g.",
                           reported->fit->layout->data_summary.last_time);
        else
            hz_text_printf(text, " is counted up to %.5g only.", reported->horizon);
    }
}

hz_status hz_show_expectancies(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Life expectancy");
    hz_report_profile profile;
    for (size_t p = 0; hz_report_profile_at(report, p, &profile); p++)
        if (has_spline_tail(profile.reported)) HZ_TRY(restrict_horizon(report, &profile));
    hz_chart chart =
        hz_report_profile_at(report, 0, &profile) && profile.alone ? (hz_chart){0} : hz_chart_of_profiles(report);
    chart.x_offset = 0; /* its times are round and evenly spaced */
    hz_sheet sheet = hz_sheet_start("State|At|Counted up to|Life expectancy|Lower 95%|Upper 95%");
    sheet.grouped = true;
    hz_status status = HZ_OK;
    for (size_t v = 0; status == HZ_OK && hz_report_profile_at(report, v, &profile); v++)
        status = add_profile(report, &profile, &chart, &sheet);
    hz_text text = {0};
    describe_horizons(report, &text);
    chart.failed |= text.failed;
    hz_page_chart(page, (hz_caption){"life-expectancy", "Life expectancy", NULL, hz_text_view(&text)}, &chart,
                  HZ_FROM_ZERO);
    hz_page_table(page, (hz_caption){"life-expectancy", "Life expectancy at round times", NULL, NULL}, sheet);
    hz_chart_clear(&chart);
    hz_text_clear(&text);
    return status;
}
