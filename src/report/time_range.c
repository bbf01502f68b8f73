#include "report/time_range.h"

#include "base/options.h"
#include "base/rounding.h"
#include "predict/times.h"

#include <math.h>
#include <string.h>

static void name_time(const hz_report *report, hz_reported_fit *reported) {
    static const char *const units[] = {"year", "month", "week", "day", "hour"};
    static const char *const titles[] = {"Time (years)", "Time (months)", "Time (weeks)", "Time (days)",
                                         "Time (hours)"};
    const hz_data_spec *data = &reported->fit->model->data;
    const hz_data_summary *data_summary = &reported->fit->layout->data_summary;
    const char *title = hz_options_get(report->options, "time-label");
    if (!title) title = data->time_label;
    if (!title && data->origin.name) title = titles[0];
    for (size_t u = 0; !title && !data->birth.name && data->layout != HZ_LAYOUT_EVENTS && u < HZ_COUNT(units); u++)
        if (strcasestr(hz_row_time_column(data)->name, units[u]) && data_summary->first_time < 1000) title = titles[u];
    reported->age_assumed =
        !title && !data->birth.name && data_summary->first_time >= 15 && data_summary->last_time <= 125;
    if (!title) title = data->birth.name || reported->age_assumed ? "Age (years)" : "Time (units of the data)";
    reported->time_title = title;
    reported->time_unit = "unit of time";
    for (size_t u = 0; u < HZ_COUNT(units); u++)
        if (strcasestr(title, units[u])) reported->time_unit = units[u];
}

/* Within the data, where the model is defined, and from a round time. */
static void default_times(hz_reported_fit *reported) {
    const hz_data_summary *data_summary = &reported->fit->layout->data_summary;
    double earliest;
    hz_time_domain(reported->fit->layout, &earliest, &reported->horizon);
    double first = fmax(earliest, data_summary->first_time);
    reported->last = fmin(reported->horizon, data_summary->last_time);
    if (!(reported->last > first)) reported->last = fmin(reported->horizon, first + 1);
    /* Mortality that falls with the time since onset, as some draws will have it, can make a life unending. */
    if (reported->fit->model->semi_markov) reported->horizon = reported->last;
    double step = hz_round_step((reported->last - first) / 50), nearest = round(first / step) * step;
    reported->first = nearest >= earliest ? nearest : nearest + step;
}

/* Probabilities can be compared only from the same start, so fits that start close together take the latest. */
static void align_starts(hz_report *report) {
    double latest = -INFINITY;
    for (size_t i = 0; i < report->count; i++) latest = fmax(latest, report->fits[i].first);
    for (hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++)
        if (latest - reported->first < (reported->last - reported->first) / 4) reported->first = latest;
}

static hz_status given_times(const hz_report *report, hz_reported_fit *reported, hz_error *error) {
    hz_time_range range = hz_valid_times(reported->fit->layout);
    HZ_TRY(hz_option_number(report->options, "from", &reported->first, error));
    HZ_TRY(hz_option_number(report->options, "to", &reported->last, error));
    if (reported->first < range.earliest || reported->last > range.latest)
        return HZ_REFUSE(error, "%s: the fit is defined from %.10g to %.10g only. Keep --from and --to within that.",
                         reported->label, range.first, range.last);
    if (!(reported->first < reported->last) || !isfinite(reported->last - reported->first))
        return HZ_REFUSE(error, "%s: the times from %g to %g cannot be drawn. Give a finite --to that is after --from.",
                         reported->label, reported->first, reported->last);
    return HZ_OK;
}

hz_status hz_choose_times(hz_report *report, hz_error *error) {
    for (size_t i = 0; i < report->count; i++) {
        name_time(report, &report->fits[i]);
        default_times(&report->fits[i]);
    }
    align_starts(report);
    for (size_t i = 0; i < report->count; i++) HZ_TRY(given_times(report, &report->fits[i], error));
    return HZ_OK;
}
