/* Subjects as the engines see them: every data layout reduces to this record. */
#ifndef HZ_COHORT_BLOCK_H
#define HZ_COHORT_BLOCK_H

#include "model/layout.h"

/* A stretch of follow-up from the previous observation (or entry) to `time`, and what is known at its end. The row
 * vector of state probabilities is carried over the stretch, losing whatever leaves `during`. Then, if `origins` is
 * empty, it is masked by `states`; otherwise a transition from `origins` to `states` happened exactly at `time`, and
 * the vector is multiplied by those intensities.
 *
 * Records are canonical. Each set holds only states that lie on some path that fits the whole record, so `during` is a
 * single state wherever the subject must have stayed put. Observations that add nothing are left out. Times never
 * decrease, and stretches may have no length. A subject without follow-up has no observations. */
typedef struct hz_observation {
    double time;
    hz_states during, origins, states;
    uint32_t row; /* of the design, in force over the stretch and for a transition at its end */
} hz_observation;

/* The subjects of one block of the input that share a cell of the layout, in the input's order. */
typedef struct hz_block {
    int64_t number; /* of the input block */
    size_t cell, subjects;
    bool sampled; /* one of a few blocks, spread evenly, whose records are kept for goodness of fit */

    /* The records; NULL once released. */
    double *entry;
    uint8_t *entry_state;
    uint32_t *first; /* subject i has observations first[i] to first[i + 1] - 1 */
    hz_observation *observations;
    size_t rows;     /* = subjects, unless covariates change; a subject's rows are consecutive and in time order */
    double **design; /* [column][row], working values */

    uint32_t **levels;  /* [wide factor][subject] */
    double *weights;    /* positive; NULL without weights */
    uint64_t *clusters; /* a hash of each subject's cluster; NULL without clusters */
} hz_block;

/* Gives a block whose `subjects` and `rows` are set all its arrays, unfilled. False when memory runs out. */
bool hz_block_allocate(hz_block *block, const hz_layout *layout, size_t observations);

/* A block's arrays in turn, for copying or measuring it. One that is absent has no bytes; `first` comes before
 * `observations`, whose length it gives. */
size_t hz_block_array_count(const hz_layout *layout);
void *hz_block_array(const hz_block *block, const hz_layout *layout, size_t index, size_t *bytes);

void hz_block_release_records(hz_block *block, const hz_layout *layout);
void hz_block_clear(hz_block *block, const hz_layout *layout);

#endif
