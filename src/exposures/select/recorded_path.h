/* The points of the path on the whole cohort, as the world's root finds them, and their way into a selection. */
#ifndef HZ_EXPOSURES_SELECT_RECORDED_PATH_H
#define HZ_EXPOSURES_SELECT_RECORDED_PATH_H

#include "exposures/select/selection.h"
#include "exposures/select/solver/path.h"

typedef struct hz_recorded_value {
    size_t point;
    size_t term; /* a row of the layout's coefficients; or their number plus a candidate's coefficient */
    double estimate;
} hz_recorded_value;

/* Starts zeroed. Free `values` afterwards. */
typedef struct hz_recorded_path {
    hz_recorded_value *values;
    size_t count, capacity;
} hz_recorded_path;

/* Adds the coefficients of the point that was just solved, but for zeros. False when memory runs out. */
bool hz_record_point(hz_recorded_path *recorded, const hz_path *path, size_t point);

/* Collective: from the root's values, sets the terms and estimates of a selection whose `count` is set. */
hz_status hz_share_recorded_path(hz_context *world, hz_recorded_path *recorded, const hz_select_passes *passes,
                                 hz_selection *selection);

#endif
