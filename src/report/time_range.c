#include "report/time_range.h"

#include "base/options.h"
#include "base/rounding.h"
#include "predict/chain.h"

#include <math.h>
#include <string.h>

static void name_time(const hz_report *report, hz_exhibit *exhibit) {
    static const char *const units[] = {"year", "month", "week", "day", "hour"};
    static const char *const titles[] = {"Time (years)", "Time (months)", "Time (weeks)", "Time (days)",
                                         "Time (hours)"};
    const hz_data_spec *data = &exhibit->fit->model->data;
    const hz_survey *survey = &exhibit->fit->layout->survey;
    const char *title = hz_options_get(report->options, "time-label");
    if (!title) title = data->time_label;
    if (!title && data->origin.name) title = titles[0];
    for (size_t u = 0; !title && !data->birth.name && data->visits.time.name && u < HZ_COUNT(units); u++)
        if (strcasestr(data->visits.time.name, units[u]) && survey->first_time < 1000) title = titles[u];
    exhibit->age_assumed = !title && !data->birth.name && survey->first_time >= 15 && survey->last_time <= 125;
    if (!title) title = data->birth.name || exhibit->age_assumed ? "Age (years)" : "Time (units of the data)";
    exhibit->time_title = title;
    exhibit->time_unit = "unit of time";
    for (size_t u = 0; u < HZ_COUNT(units); u++)
        if (strcasestr(title, units[u])) exhibit->time_unit = units[u];
}

/* Within the data, where the model is defined, and from a round time. */
static void default_times(hz_exhibit *exhibit) {
    const hz_survey *survey = &exhibit->fit->layout->survey;
    double earliest;
    hz_fit_times(exhibit->fit->layout, &earliest, &exhibit->horizon);
    double first = fmax(earliest, survey->first_time);
    exhibit->last = fmin(exhibit->horizon, survey->last_time);
    if (!(exhibit->last > first)) exhibit->last = fmin(exhibit->horizon, first + 1);
    /* Mortality that falls with the time since onset, as some draws will have it, can make a life unending. */
    if (exhibit->fit->layout->duration_local != HZ_NONE) exhibit->horizon = exhibit->last;
    double step = hz_round_step((exhibit->last - first) / 50), nearest = round(first / step) * step;
    exhibit->first = nearest >= earliest ? nearest : nearest + step;
}

/* Probabilities can be compared only from the same start, so fits that start close together take the latest. */
static void align_starts(hz_report *report) {
    double latest = -INFINITY;
    for (size_t i = 0; i < report->count; i++) latest = fmax(latest, report->exhibits[i].first);
    for (hz_exhibit *exhibit = report->exhibits; exhibit < report->exhibits + report->count; exhibit++)
        if (latest - exhibit->first < (exhibit->last - exhibit->first) / 4) exhibit->first = latest;
}

static hz_status given_times(const hz_report *report, hz_exhibit *exhibit, hz_error *error) {
    double earliest, latest;
    hz_fit_times(exhibit->fit->layout, &earliest, &latest);
    HZ_TRY(hz_option_number(report->options, "from", &exhibit->first, error));
    HZ_TRY(hz_option_number(report->options, "to", &exhibit->last, error));
    if (exhibit->first < earliest || exhibit->last > latest)
        return HZ_REFUSE(error, "%s: the fit is defined from %.10g to %.10g only. Keep --from and --to within that.",
                         exhibit->label, earliest, latest);
    if (!(exhibit->first < exhibit->last) || !isfinite(exhibit->last - exhibit->first))
        return HZ_REFUSE(error, "%s: the times from %g to %g cannot be drawn. Give a finite --to that is after --from.",
                         exhibit->label, exhibit->first, exhibit->last);
    return HZ_OK;
}

hz_status hz_choose_times(hz_report *report, hz_error *error) {
    for (size_t i = 0; i < report->count; i++) {
        name_time(report, &report->exhibits[i]);
        default_times(&report->exhibits[i]);
    }
    align_starts(report);
    for (size_t i = 0; i < report->count; i++) HZ_TRY(given_times(report, &report->exhibits[i], error));
    return HZ_OK;
}
