/* Columns and a model to validated, centred, blocked subjects. */
#ifndef HZ_COHORT_COHORT_H
#define HZ_COHORT_COHORT_H

#include "cohort/block.h"
#include "cohort/census.h"
#include "cohort/fitted/subject_ids.h"

typedef struct hz_cohort_options {
    bool drop_invalid;
    hz_names where;     /* each "COLUMN=VALUE" */
    bool evaluate_only; /* nothing is estimated, so data that could not identify the model are accepted */
    bool defer_design;  /* blocks keep their variables instead (design/columns.h) */
    hz_names *problems; /* if not NULL, refusals after which the work can go on are listed here instead */
} hz_cohort_options;

/* Reads "drop-invalid" and "where". Clear `where` afterwards. */
hz_status hz_cohort_options_read(const hz_options *options, hz_cohort_options *cohort_options, hz_error *error);

enum { HZ_CRUDE_BANDS = 8 };

/* Crude occurrences and exposures, weighted, in equal bands of time from the first entry to the last exit.
 * Interval-censored transitions are imputed at the midpoints of their intervals. For starting values, the number of
 * knots and the unit of the weights only, and from a sample of a large cohort. */
typedef struct hz_crude {
    double events[HZ_MAX_TRANSITIONS][HZ_CRUDE_BANDS];
    double exposure[HZ_MAX_STATES][HZ_CRUDE_BANDS];
    double visit_gap;    /* the mean length of the intervals in which the state is uncertain; 0 without any */
    double event_weight; /* the sum of w^2 over the sum of w, over the transitions counted in `events` */
} hz_crude;

/* All but `blocks` and `ids` is the same on every rank, and nothing depends on the number of ranks. */
typedef struct hz_cohort {
    hz_layout *layout;
    bool owns_layout; /* whoever takes the layout over clears this */
    hz_census census;
    hz_crude crude;
    /* By parameter: it is a level's coefficient, and its transition is on no direct path of anyone of that
     * level, and it has no prior. */
    bool *eventless;
    bool changing_covariates;
    int64_t input_blocks; /* block numbers are below this */
    hz_block *blocks;     /* this rank's, by number and cell; never empty ones */
    size_t block_count;
    hz_subject_ids ids; /* only after hz_cohort_reload */
} hz_cohort;

static inline const char *hz_subject_identifier(const hz_cohort *cohort, const hz_block *block, size_t subject) {
    return hz_subject_id(&cohort->ids, hz_subject_number(block, subject));
}

/* `model` must outlive the cohort and its layout. */
hz_status hz_cohort_build(hz_context *context, const hz_model *model, const hz_data *data,
                          const hz_cohort_options *options, hz_cohort **cohort);
void hz_cohort_free(hz_cohort *cohort);

/* Gives each group of ranks a whole copy of the cohort, spread over its own ranks. `group` is this rank's context from
 * hz_context_split. The copy borrows the layout. No records may have been released. */
hz_status hz_cohort_regroup(hz_context *world, const hz_cohort *cohort, hz_context *group, hz_cohort **copy);

/* The memory that this rank's blocks take. */
size_t hz_cohort_bytes(const hz_cohort *cohort);

#endif
