/* The windows of time that a prediction asks for. */
#ifndef HZ_PREDICT_TIMES_H
#define HZ_PREDICT_TIMES_H

#include "predict/forward/solver.h"

#include <hazfit/options.h>

/* A curve in time keeps the value at an end knot for a short way beyond it, so that age 65 is valid where the youngest
 * subject entered at 65.1. */
typedef struct hz_time_range {
    double first, last;      /* the knots that all curves share; either may be infinite */
    double earliest, latest; /* the times at which the fit can predict */
    double continued;        /* hz_continuation_start */
} hz_time_range;

hz_time_range hz_valid_times(const hz_layout *layout);

typedef struct hz_times {
    hz_time_range range;
    hz_numbers from, to; /* sorted; `to` is the horizon unless given */
    bool relative;       /* `to` counts from `from` */
    hz_window *windows;  /* each `from` with each `to` that is not before it */
    size_t window_count;
} hz_times;

/* Reads "from", "to" and "within". With `own_from`, each subject has a `from` of their own: there is then one window
 * for each `to`, with a `from` of NaN. Without a `layout`, any time is valid. Clear the times in any case. */
hz_status hz_times_read(const hz_layout *layout, const hz_options *options, bool own_from, hz_times *times,
                        hz_error *error);
void hz_times_clear(hz_times *times);

/* The option "from" if it names a column rather than times; otherwise NULL. */
const char *hz_from_column(const hz_options *options);

/* Logs a note if a window reaches beyond the knots. */
void hz_times_note_extension(hz_context *context, const hz_times *times);

/* Whether the fit can predict at `*time`, which is moved onto an end knot if it misses that only by rounding.
 */
bool hz_times_clamp(const hz_times *times, double *time);

#endif
