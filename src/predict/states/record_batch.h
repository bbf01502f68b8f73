/* The log-likelihoods of records that are made up from those of a block's subjects. An engine is fast only on many
 * records at once, so the caller asks for each one twice and in the same order: first to queue it, and after
 * hz_record_batch_evaluate to get its value. */
#ifndef HZ_PREDICT_STATES_RECORD_BATCH_H
#define HZ_PREDICT_STATES_RECORD_BATCH_H

#include "cohort/record.h"
#include "likelihood/engine.h"

/* Starts zeroed. */
typedef struct hz_record_batch {
    const hz_layout *layout;
    const double *parameters; /* working */
    hz_adjacency graph;
    const hz_engine_type *type;
    void *engine;
    double *local;
    hz_error *error;
    hz_status status; /* the first failure, after which nothing is done */

    const hz_block *source;
    double *source_offsets, *offsets;
    hz_block queue; /* borrows the source's design */
    size_t observation_capacity, recorded_capacity;
    size_t *places; /* by queued record: in `logliks` */
    double *queued_logliks;

    double *logliks; /* of all records asked for since the last restart */
    size_t count, capacity;
    size_t next; /* the next of them to hand out; HZ_NONE while they are queued */
} hz_record_batch;

/* Clear the batch in any case. */
hz_status hz_record_batch_init(hz_record_batch *batch, const hz_layout *layout, const double *parameters, hz_isa isa,
                               hz_error *error);
void hz_record_batch_clear(hz_record_batch *batch);

void hz_record_batch_open(hz_record_batch *batch, const hz_block *source);
/* Forgets the values, and starts to queue. */
void hz_record_batch_restart(hz_record_batch *batch);
hz_status hz_record_batch_evaluate(hz_record_batch *batch);

/* With the covariates of a subject of the source; the record need not be canonical. -INFINITY if no path fits it, and
 * 0 while records are queued. */
double hz_record_loglik(hz_record_batch *batch, size_t subject, const hz_record *record);

#endif
