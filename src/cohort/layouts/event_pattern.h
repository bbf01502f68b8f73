/* The record of a row of the events layout depends only on which events happened and on the order of its times. This
 * works it out for one such order, with the times' ranks for times. */
#ifndef HZ_COHORT_LAYOUTS_EVENT_PATTERN_H
#define HZ_COHORT_LAYOUTS_EVENT_PATTERN_H

#include "cohort/exclusions/disposition.h"
#include "cohort/record.h"

/* An event that happened is interval-censored in (after, by], or exact if the two are equal. One that did not is
 * right-censored at `after`. */
typedef struct hz_event_order {
    bool happened;
    unsigned after, by;
} hz_event_order;

/* A row's times are numbered: entry, then each event's two. */
enum { HZ_ENTRY_TIME = 0 };

static inline size_t hz_after_time(size_t event) {
    return 1 + 2 * event;
}

static inline size_t hz_by_time(size_t event) {
    return 2 + 2 * event;
}

typedef struct hz_event_pattern {
    hz_disposition disposition;
    size_t time, other_time; /* those at fault; out of order, the first should not be after the other */
    unsigned entry;          /* set by the caller */
    hz_record record;        /* the caller gives it room for two observations an event, and one more */
} hz_event_pattern;

/* Refuses events that no record could express. */
hz_status hz_check_events(const hz_model *model, const hz_adjacency *graph, hz_error *error);

/* With data.first_state_at the record begins before all the row's times. False when memory runs out. */
bool hz_event_pattern_of(const hz_model *model, const hz_adjacency *graph, const hz_event_order *events,
                         hz_event_pattern *pattern);

/* Appends the name of the observation pattern, such as "dementia: in an interval; death: no". */
void hz_describe_events(const hz_model *model, const hz_event_order *events, unsigned entry, hz_text *text);

#endif
