/* A cohort while it is being built, and the steps of hz_cohort_build in their order. Each step is collective. */
#ifndef HZ_COHORT_INTAKE_H
#define HZ_COHORT_INTAKE_H

#include "base/sum.h"
#include "cohort/cohort.h"
#include "cohort/moves.h"
#include "cohort/source.h"
#include "cohort/verdict.h"

/* The kept subjects of one input block, before there is a layout: so without design, levels or cell. */
typedef struct hz_batch {
    hz_block block;
    double **variables; /* [variable][row]: a number, or a level's index */
} hz_batch;

/* Of this rank's batches, and of the cohort once its exclusions are settled. */
typedef struct hz_extent {
    double first_time, last_time;
    hz_sum weight, person_time;
    hz_sum entries, exits; /* their times, weighted */
} hz_extent;

typedef struct hz_intake {
    hz_context *context;
    const hz_model *model;
    const hz_cohort_options *options;
    hz_cohort *cohort;
    hz_source source;
    hz_tracer tracer;
    hz_verdicts verdicts;
    int64_t *missing;   /* subjects, by variable */
    int64_t unfollowed; /* subjects kept without any follow-up */
    hz_batch *batches;
    size_t batch_count, batch_capacity;
    hz_extent extent;
    int64_t stride;                /* one subject in so many makes a sample of some 16,000 to 33,000 */
    hz_survey survey;              /* until the layout takes it */
    hz_transitions **level_events; /* [variable][level]: on a direct path of someone of that level; NULL if numeric */
} hz_intake;

/* Refuses the data, or lists the problem if the options say so. Every rank gives the same message. */
hz_status hz_intake_object(hz_intake *intake, const char *format, ...) HZ_PRINTF(2);
hz_status hz_object_to_constant(hz_intake *intake, const char *covariate, const char *value);

/* Not collective: "cohort.csv", or "the data" for several files or none. */
const char *hz_intake_data_name(const hz_intake *intake);

/* Not collective: extends [low, high] to hold the values. */
void hz_widen_range(const double *values, size_t count, double *low, double *high);

/* The table to batches, by layout. */
hz_status hz_batch_events(hz_intake *intake);
hz_status hz_batch_visits(hz_intake *intake);

/* Completes the census's counts, and refuses or reports those left out. */
hz_status hz_settle_exclusions(hz_intake *intake);

/* The survey's variables. Levels that nobody has are dropped, and the batches renumbered. */
hz_status hz_survey_variables(hz_intake *intake);
/* Its times, and the cohort's crude counts. */
hz_status hz_survey_times(hz_intake *intake);
hz_status hz_survey_knots(hz_intake *intake);

/* Batches to blocks, in the user's units. */
hz_status hz_lay_out_blocks(hz_intake *intake);
/* Refuses transitions about which the data say nothing, and marks the levels without events. */
hz_status hz_check_information(hz_intake *intake);
/* Measures the design columns, refuses constant and collinear ones, and turns them into working values. */
hz_status hz_standardize(hz_intake *intake);

#endif
