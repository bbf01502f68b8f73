/* Observed against expected events by band of time: aggregates only. */
#ifndef HZ_FIT_GOODNESS_GOODNESS_H
#define HZ_FIT_GOODNESS_GOODNESS_H

#include "base/isa.h"
#include "cohort/cohort.h"

/* The same on every rank. `kinds` is empty if there is nothing to show. */
typedef struct hz_goodness {
    hz_names kinds; /* "deaths", "diagnoses of ill" */
    size_t band_count;
    double *edges;               /* [band_count + 1], round numbers */
    double *observed, *expected; /* [kind][band] */
    int64_t subjects;            /* behind the counts: a sample, in a large cohort */
    /* The cases that visits missed, for each state that has any; scaled up from the sample to the cohort. */
    hz_names missed_states;
    double *missed, *missed_dead; /* all, and those whose follow-up ended in an absorbing state */
} hz_goodness;

/* From the records of the sampled blocks, at working `parameters`. If they are `fitted`, it warns where observed and
 * expected events differ beyond chance. */
hz_status hz_goodness_compute(hz_context *context, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                              bool fitted, hz_goodness *goodness);
void hz_goodness_clear(hz_goodness *goodness);

#endif
