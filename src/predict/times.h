/* The windows of time that a prediction asks for. */
#ifndef HZ_PREDICT_TIMES_H
#define HZ_PREDICT_TIMES_H

#include "predict/forward/solver.h"

#include <hazfit/options.h>

typedef struct hz_times {
    double first, last;  /* the range in which the fit can predict */
    hz_numbers from, to; /* sorted; `to` is the horizon unless given */
    bool relative;       /* `to` counts from `from` */
    hz_window *windows;  /* each `from` with each `to` that is not before it */
    size_t window_count;
} hz_times;

/* Reads "from", "to" and "within". With `own_from`, each subject has a `from` of their own: there is then one window
 * for each `to`, with a `from` of NaN. Clear the times in any case. */
hz_status hz_times_read(const hz_layout *layout, const hz_options *options, bool own_from, hz_times *times,
                        hz_error *error);
void hz_times_clear(hz_times *times);

/* Whether the fit can predict at `*time`, which is moved onto an end of the range if it misses that only by rounding.
 */
bool hz_times_clamp(const hz_times *times, double *time);

#endif
