/* One row of the events layout: its statuses and times, and the words for what is wrong with them. */
#ifndef HZ_COHORT_LAYOUTS_EVENT_ROW_H
#define HZ_COHORT_LAYOUTS_EVENT_ROW_H

#include "cohort/builder.h"
#include "cohort/layouts/event_pattern.h"

#include <math.h>

/* One event's columns in the current block; NULL where the model names none. `at` stands in for the other two. */
typedef struct hz_event_cells {
    const double *status, *after, *by;
    bool exact; /* if it happened, `after` is ignored */
} hz_event_cells;

/* Without a column for it, an event happened if it has a time. */
static inline double hz_event_status(const hz_event_cells *cells, size_t index) {
    return cells->status ? cells->status[index] : cells->by[index] < INFINITY;
}

typedef struct hz_event_row {
    hz_cohort_builder *builder;
    size_t event_count;
    const hz_table_block *block;
    const double *entries;
    hz_event_cells *cells;

    size_t index; /* in the block */
    bool *happened;
    double *times; /* numbered as in event_pattern.h; `by` repeats `after` for an event that did not happen */
} hz_event_row;

/* False when memory runs out; clear it in any case. */
bool hz_event_row_init(hz_event_row *row, hz_cohort_builder *builder);
void hz_event_row_clear(hz_event_row *row);

void hz_event_row_open(hz_event_row *row, size_t block);

/* If the result is HZ_KEPT, the times are finite. Otherwise an example has been noted. */
hz_disposition hz_event_row_read(hz_event_row *row, size_t index);

/* In the row last read, reads "had not happened by" a time after death as "never". Returns whether it changed a time.
 */
bool hz_event_row_censor_at_death(hz_event_row *row);

/* The events that happened in any row of the open block, valid or not. */
hz_outcomes hz_event_row_outcomes(const hz_event_row *row, size_t index);

/* Notes why the row last read, which has this pattern, is invalid. */
void hz_event_row_explain(const hz_event_row *row, const hz_event_pattern *pattern);

#endif
