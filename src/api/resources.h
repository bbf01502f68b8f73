/* The ranks, memory and time to ask a scheduler for, from a cohort and a short timing of its likelihood. */
#ifndef HZ_API_RESOURCES_H
#define HZ_API_RESOURCES_H

#include "fit/evaluator/evaluator.h"

/* What reading the cohort took on this rank, and what the process had held before. */
typedef struct hz_reading_cost {
    double seconds, bytes_before;
} hz_reading_cost;

/* The same on every rank. */
typedef struct hz_resources {
    const char *engine, *isa;
    double pass_seconds; /* over all subjects, on one core */
    int ranks;
    double seconds, bytes; /* expected on those ranks; the second for each */
    bool may_slow_down;    /* passes take longer if the fit reaches a fast cycle (fit/fast_cycles.h) */
    int64_t megabytes;     /* to ask for, for each rank */
    int64_t minutes;       /* likewise, with a margin */
} hz_resources;

/* The most memory that this process has held. */
double hz_peak_bytes(void);

/* Releases the cohort's records. */
hz_status hz_suggest_resources(hz_context *context, hz_cohort *cohort, const hz_evaluator_options *options,
                               hz_reading_cost reading, hz_resources *resources);

#endif
