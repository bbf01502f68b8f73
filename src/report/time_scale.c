#include "report/time_scale.h"

#include "base/options.h"
#include "report/predictions.h"

#include <math.h>
#include <string.h>

/* The expected number of each transition is predicted at times that halve in every other step. */
enum { PROBES = 24 };
/* A transition is squeezed if half of its events fall in this share of the axis. Rarer ones than this do not count. */
static const double SQUEEZED = 0.08, RARE = 0.02;
/* The offset is a fraction of the time by which this share of a transition's events have happened. */
static const double FIRST_EVENTS = 0.1, OFFSET_FRACTION = 0.5;

hz_status hz_time_scale_read(const hz_options *options, hz_time_scale *scale, hz_error *error) {
    static const char *const names[] = {"auto", "linear", "log", NULL};
    size_t choice = HZ_TIME_AUTO;
    HZ_TRY(hz_option_choice(options, "time-scale", names, &choice, error));
    *scale = (hz_time_scale)choice;
    return HZ_OK;
}

/* The first probe by which `share` of the transition's events are expected; infinite for a rare transition. */
static double event_quantile(const hz_prediction *prediction, const hz_report_profile *profile, size_t transition,
                             double share) {
    const char *start = profile->model->states.items[profile->start];
    const char *name = profile->model->transitions[transition].name;
    double total = NAN, time = INFINITY;
    for (size_t i = prediction ? hz_prediction_count(prediction) : 0; i-- > 0;) {
        const hz_prediction_row *row = hz_prediction_at(prediction, i);
        if (strcmp(row->start, start) != 0 || strcmp(row->target, name) != 0) continue;
        if (isnan(total)) total = row->estimate;
        if (total > RARE && row->estimate >= share * total) time = row->to;
    }
    return time;
}

/* Lowers `*offset` to suit each transition that is squeezed, or with `forced` each transition. */
static hz_status suit_profile(hz_report *report, const hz_report_profile *profile, bool forced, double *offset) {
    double first = profile->reported->first, span = profile->reported->last - first, times[PROBES];
    for (size_t i = 0; i < PROBES; i++) times[i] = first + 0.99 * span * exp2(((double)i + 1 - PROBES) / 2);
    hz_prediction *prediction;
    HZ_TRY(hz_report_predict(report, profile, (hz_report_request){"transitions", &first, times, 1, PROBES, false},
                             &prediction));
    for (size_t t = 0; t < profile->model->transition_count; t++)
        if (forced || event_quantile(prediction, profile, t, 0.5) < SQUEEZED * profile->reported->last)
            *offset = fmin(*offset, OFFSET_FRACTION * event_quantile(prediction, profile, t, FIRST_EVENTS));
    hz_prediction_free(prediction);
    return HZ_OK;
}

hz_status hz_choose_time_scale(hz_report *report) {
    hz_time_scale scale;
    HZ_TRY(hz_time_scale_read(report->options, &scale, &report->context->error));
    double first = INFINITY, last = 0, offset = INFINITY;
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        first = fmin(first, reported->first);
        last = fmax(last, reported->last);
    }
    if (scale == HZ_TIME_LOG && first < 0)
        return HZ_REFUSE(&report->context->error, "--time-scale log: the times start below 0. Give --from 0.");
    if (scale == HZ_TIME_LINEAR || first < 0 || (scale == HZ_TIME_AUTO && first >= SQUEEZED * last)) return HZ_OK;
    hz_report_profile profile;
    for (size_t p = 0; hz_report_profile_at(report, p, &profile); p++)
        HZ_TRY(suit_profile(report, &profile, scale == HZ_TIME_LOG, &offset));
    if (scale == HZ_TIME_LOG || isfinite(offset)) report->time_offset = fmin(offset, SQUEEZED * last);
    return HZ_OK;
}

double hz_drawn_time(const hz_report *report, const hz_reported_fit *reported, size_t index, size_t count) {
    double first = reported->first, span = reported->last - first, shifted = first + report->time_offset;
    double elapsed = report->time_offset > 0
                         ? shifted * expm1(log1p(span / shifted) * (double)index / (double)(count - 1))
                         : span * (double)index / (double)(count - 1);
    return fmin(reported->last, first + elapsed);
}
