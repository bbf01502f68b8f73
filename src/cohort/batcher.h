/* Collects the subjects of one input block into a batch. It applies the rules that both layouts share, and starts a
 * new design row wherever a covariate changes. */
#ifndef HZ_COHORT_BATCHER_H
#define HZ_COHORT_BATCHER_H

#include "cohort/intake.h"

/* From `start` on, the covariates are those of input row `row`. */
typedef struct hz_period {
    double start;
    size_t row;
} hz_period;

typedef struct hz_subject {
    hz_record record;         /* canonical, from one state */
    const hz_period *periods; /* in time order, the first from entry */
    size_t period_count;
    double weight;
    uint64_t cluster;
    int64_t place;
} hz_subject;

typedef struct hz_batcher {
    hz_intake *intake;
    /* Set by the caller: variable v of input row i is inputs[v][i * stride]. */
    const double **inputs;
    size_t stride;

    double earliest, latest; /* the plausible times */
    hz_states weibull_targets[HZ_MAX_STATES];
    bool weibull, switches, failed;

    hz_block block; /* with room for a whole block */
    hz_period *rows;
    size_t observation_capacity, row_capacity;
} hz_batcher;

/* False when memory runs out; clear it in any case. */
bool hz_batcher_init(hz_batcher *batcher, hz_intake *intake);
void hz_batcher_clear(hz_batcher *batcher);

/* The subject joins the block if the verdict is HZ_KEPT. The caller counts it. */
hz_verdict hz_batcher_admit(hz_batcher *batcher, const hz_subject *subject);

/* Adds the subjects admitted so far to the intake's batches, and starts afresh. */
hz_status hz_batcher_finish(hz_batcher *batcher, int64_t number);

/* Adds to the census `count` kept subjects whose records have one form. False when memory runs out. */
bool hz_count_subjects(hz_intake *intake, const hz_record *record, int64_t count);

void hz_batch_release_variables(hz_batch *batch, size_t variable_count);

#endif
