/* The times of the subjects' visits, many of which a canonical record leaves out. */
#ifndef HZ_COHORT_FITTED_VISIT_TIMES_H
#define HZ_COHORT_FITTED_VISIT_TIMES_H

#include "cohort/block.h"

typedef struct hz_visit_time {
    int64_t subject; /* as hz_subject_number */
    double time;
    size_t transitions; /* the exact ones up to and at this visit, which places it among others at its time */
} hz_visit_time;

/* Starts zeroed. By subject, then in time order. */
typedef struct hz_visit_times {
    hz_visit_time *items;
    size_t count, capacity;
} hz_visit_times;

/* A first visit at `entry`, and one for each observation. Subjects come in order, and one that comes again replaces its
 * visits. False when memory runs out. */
bool hz_visit_times_add(hz_visit_times *times, int64_t subject, double entry, const hz_observation *observations,
                        size_t count);

const hz_visit_time *hz_visit_times_of(const hz_visit_times *times, int64_t subject, size_t *count);

#endif
