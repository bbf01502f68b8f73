#include "predict/times.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MOST_TIMES = 10000, MOST_WINDOWS = 1000000 };

/* How far curves are extended beyond their knots, as a share of the time that the data span. */
static const double extension = 0.025;

/* Negative times are not valid just because the knots begin at 0. */
hz_time_range hz_valid_times(const hz_layout *layout) {
    hz_time_range range = {.continued = hz_continuation_start(layout)};
    hz_time_domain(layout, &range.first, &range.last);
    double margin = extension * (layout->data_summary.last_time - layout->data_summary.first_time);
    range.earliest = range.first >= 0 ? fmax(range.first - margin, 0) : range.first - margin;
    range.latest = range.last + margin;
    return range;
}

/* 0.3 for 0.1 + 0.2. */
static double tidy(double value) {
    char *text = hz_format("%.14g", value);
    if (text && isfinite(value)) (void)hz_parse_number(text, &value);
    free(text);
    return value;
}

/* A number, or FIRST:LAST:STEP. */
static hz_status add_range(char *text, hz_numbers *numbers, hz_error *error) {
    double parts[3];
    size_t count = 0;
    for (char *part; (part = strsep(&text, ":")); count++)
        if (count == HZ_COUNT(parts) || !hz_parse_number(part, &parts[count]) || (count == 1 && !text))
            return HZ_REFUSE(error, "is neither a number nor a range. Write, say, 70 or 65:100:5.");
    if (count > 1 && !(isfinite(parts[0] + parts[1] + parts[2]) && parts[0] <= parts[1] && parts[2] > 0))
        return HZ_REFUSE(error, "is not a rising range. Write FIRST:LAST:STEP, all finite and the step positive.");
    double steps = count > 1 ? floor((parts[1] - parts[0]) / parts[2] + 1e-9) : 0;
    if (!((double)numbers->count + steps < MOST_TIMES))
        return HZ_REFUSE(error, "has more than %d times. Take a longer step.", MOST_TIMES);
    numbers->values[numbers->count++] = parts[0];
    for (size_t i = 1; i <= (size_t)steps; i++)
        numbers->values[numbers->count++] = tidy(parts[0] + (double)i * parts[2]);
    return HZ_OK;
}

static hz_status parse_list(const char *flag, const char *text, hz_numbers *numbers, hz_error *error) {
    char *copy = strdup(text), *rest = copy;
    numbers->values = hz_uninitialized(MOST_TIMES, sizeof(double));
    hz_status status = copy && numbers->values ? HZ_OK : HZ_NO_MEMORY(error);
    for (char *item; status == HZ_OK && (item = strsep(&rest, ","));) status = add_range(item, numbers, error);
    free(copy);
    if (status == HZ_BAD_INPUT) return HZ_REFUSE(error, "--%s: '%s' %s", flag, text, error->message);
    /* A list that falls is more likely a decimal comma, as in 70,5. */
    for (size_t i = 1; status == HZ_OK && i < numbers->count; i++)
        if (numbers->values[i] <= numbers->values[i - 1])
            return HZ_REFUSE(error,
                             "--%s: the times in '%s' do not rise. List them in order, with a point for decimals.",
                             flag, text);
    return status;
}

bool hz_times_clamp(const hz_times *times, double *time) {
    hz_time_range range = times->range;
    double slack = isfinite(range.last - range.first) ? 1e-8 * fmax(fabs(range.first), fabs(range.last)) : 0;
    if (*time >= range.first - slack && *time <= range.last + slack) *time = fmin(fmax(*time, range.first), range.last);
    return *time >= range.earliest && *time <= range.latest;
}

static hz_status check_time(const hz_times *times, const char *flag, double *time, hz_error *error) {
    if (hz_times_clamp(times, time)) return HZ_OK;
    if (isinf(times->range.last))
        return HZ_REFUSE(error, "--%s: %.10g is before the model's time begins. Give times from %.10g on.", flag, *time,
                         times->range.first);
    return HZ_REFUSE(error,
                     "--%s: time %.10g is too far outside the knots. Stay within %.10g to %.10g, or fit pspline or "
                     "parametric baselines, which continue past the last time.",
                     flag, *time, times->range.first, times->range.last);
}

void hz_times_note_extension(hz_context *context, const hz_times *times) {
    if (times->windows[0].from < times->range.first)
        hz_log(context, HZ_LOG_NOTE, "curves are held at their first value before their first knot, %.10g.",
               times->range.first);
    const hz_window *last = &times->windows[times->window_count - 1];
    if (last->to > times->range.last && !(times->relative && isnan(last->from)))
        hz_log(context, HZ_LOG_NOTE, "curves are held at their last value after their last knot, %.10g.",
               times->range.last);
    bool from_column = times->relative && isnan(last->from);
    if (times->range.continued < (from_column ? times->range.last : last->to))
        hz_log(context, HZ_LOG_NOTE, "after the last knot, %.10g, intensities are extrapolated as Gompertz curves.",
               times->range.continued);
}

/* The only letter in a time is that of an exponent. */
const char *hz_from_column(const hz_options *options) {
    const char *from = hz_options_get(options, "from");
    bool name = from && (from[strspn(from, "0123456789.:,+-eE")] != '\0' || from[0] == 'e' || from[0] == 'E');
    return name ? from : NULL;
}

static hz_status read_from(const hz_options *options, hz_times *times, hz_error *error) {
    const char *text = hz_options_get(options, "from");
    if (!text) return HZ_REFUSE(error, "--from is missing. Give the time at which the prediction starts.");
    HZ_TRY(parse_list("from", text, &times->from, error));
    for (size_t i = 0; i < times->from.count; i++) {
        if (isinf(times->from.values[i])) return HZ_REFUSE(error, "--from: '%s' is not finite. Give a time.", text);
        HZ_TRY(check_time(times, "from", &times->from.values[i], error));
    }
    return HZ_OK;
}

static hz_status only(double value, hz_numbers *numbers, hz_error *error) {
    *numbers = (hz_numbers){hz_duplicate(&value, 1, sizeof value), 1};
    return numbers->values ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status read_to(const hz_options *options, double horizon, hz_times *times, hz_error *error) {
    const char *to = hz_options_get(options, "to"), *within = hz_options_get(options, "within");
    if (to && within) return HZ_REFUSE(error, "--to and --within both set the end. Keep one.");
    if (!to && !within) return only(horizon, &times->to, error);
    times->relative = within != NULL;
    HZ_TRY(parse_list(to ? "to" : "within", to ? to : within, &times->to, error));
    if (within && times->to.values[0] < 0)
        return HZ_REFUSE(error, "--within: '%s' is negative. Give a length of time.", within);
    for (size_t i = 0; to && i < times->to.count; i++) HZ_TRY(check_time(times, "to", &times->to.values[i], error));
    return HZ_OK;
}

static hz_status pair_up(hz_times *times, hz_error *error) {
    if (times->from.count * times->to.count > MOST_WINDOWS)
        return HZ_REFUSE(error, "--from and --to make more than %d pairs. Take longer steps.", MOST_WINDOWS);
    if (!(times->windows = HZ_NEW(hz_window, times->from.count * times->to.count))) return HZ_NO_MEMORY(error);
    for (size_t i = 0; i < times->from.count; i++)
        for (size_t j = 0; j < times->to.count; j++) {
            hz_window window = {times->from.values[i], times->to.values[j]};
            if (times->relative && !isnan(window.from)) {
                window.to = fmax(tidy(window.from + window.to), window.from);
                HZ_TRY(check_time(times, "within", &window.to, error));
            }
            if (!(window.to < window.from)) times->windows[times->window_count++] = window;
        }
    if (times->window_count > 0) return HZ_OK;
    return HZ_REFUSE(error, "--to (%.10g) is before --from (%.10g). Give a later one.",
                     times->to.values[times->to.count - 1], times->from.values[0]);
}

hz_status hz_times_read(const hz_layout *layout, const hz_options *options, bool own_from, hz_times *times,
                        hz_error *error) {
    *times = (hz_times){.range = layout ? hz_valid_times(layout)
                                        : (hz_time_range){-INFINITY, INFINITY, -INFINITY, INFINITY, INFINITY}};
    HZ_TRY(own_from ? only(NAN, &times->from, error) : read_from(options, times, error));
    /* An unknown horizon is taken as finite, which allows more. */
    HZ_TRY(read_to(options, layout ? times->range.last : DBL_MAX, times, error));
    return pair_up(times, error);
}

void hz_times_clear(hz_times *times) {
    free(times->from.values);
    free(times->to.values);
    free(times->windows);
    *times = (hz_times){0};
}
