/* Collects the subjects of one input block into a raw block. It applies the rules that all layouts share, and starts
 * a new design row wherever a time-dependent covariate changes. */
#ifndef HZ_COHORT_LAYOUTS_BLOCK_WRITER_H
#define HZ_COHORT_LAYOUTS_BLOCK_WRITER_H

#include "cohort/builder.h"

/* From `start` on, the covariates are those of input row `row`. */
typedef struct hz_period {
    double start;
    size_t row;
    size_t earlier_transitions; /* how many of those at exactly `start` still have the old covariates */
} hz_period;

#define HZ_AFTER_ALL_TRANSITIONS SIZE_MAX

typedef struct hz_subject {
    hz_record record;         /* canonical, from one state */
    double entry;             /* into the study: later than the record's with data.first_state_at */
    const hz_period *periods; /* in time order, the first from the start of the record */
    size_t period_count;
    const size_t *visit_rows; /* with hidden states: the input row of each observation */
    double gap_time;          /* the length of the record's gaps */
    double weight;
    uint64_t cluster;
    int64_t place;
    size_t position; /* in the input block */
} hz_subject;

typedef struct hz_block_writer {
    hz_cohort_builder *builder;
    /* Set by the caller: variable v of input row i is inputs[v][i * stride]. */
    const double **inputs;
    size_t stride;

    double earliest, latest; /* the plausible times */
    bool clocks;             /* hz_model_has_clocks */
    hz_states weibull_targets[HZ_MAX_STATES];
    bool weibull, switches, failed;

    hz_block block; /* with room for a whole block */
    hz_period *rows;
    size_t *visit_rows; /* with hidden states: beside `rows`, where the covariates of misclassification are */
    double gap_time;    /* of its subjects */
    size_t observation_capacity, row_capacity, recorded_capacity, visit_row_capacity;
} hz_block_writer;

/* False when memory runs out; clear it in any case. */
bool hz_block_writer_init(hz_block_writer *writer, hz_cohort_builder *builder);
void hz_block_writer_clear(hz_block_writer *writer);

/* Makes room for so many further observations and design rows. False when memory runs out. */
bool hz_block_writer_reserve(hz_block_writer *writer, size_t observations, size_t rows);

/* The subject joins the block if the result is HZ_KEPT. The caller counts it. A rule that is added here needs its
 * place in ordinary_rows.c too. */
hz_disposition hz_block_writer_add(hz_block_writer *writer, const hz_subject *subject);

/* Adds the subjects admitted so far to the builder's raw blocks, and starts afresh. */
hz_status hz_block_writer_finish(hz_block_writer *writer, int64_t number);

/* Adds to the census `count` kept subjects whose records differ only in their times, and who enter the study at
 * `entry`. False when memory runs out. */
bool hz_count_subjects(hz_cohort_builder *builder, const hz_record *record, double entry, int64_t count);

/* Adds to its patterns `count` subjects who entered in state `first` and were last seen in `last`. Likewise. */
bool hz_count_first_and_last(hz_cohort_builder *builder, size_t first, hz_states last, int64_t count);

#endif
