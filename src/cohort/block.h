/* Subjects as the engines see them: every data layout reduces to one record a subject.
 *
 * A record is a time t_0 and a state of entry, then observations k = 1..n at times t_k. Its likelihood is
 *     e' P_1 E_1 ... P_n E_n 1,
 * where e is the unit vector of the state at entry, P_k solves the Kolmogorov forward equations from t_(k-1) to t_k
 * among the states `during`, and E_k is the observation at t_k. The product starts at t_0 and not at time 0, so it is
 * conditional on the state at entry: that is how delayed entry (left truncation) is allowed for. With
 * data.first_state_at, t_0 is that time instead: see cohort/survival_block.h. */
#ifndef HZ_COHORT_BLOCK_H
#define HZ_COHORT_BLOCK_H

#include "model/layout.h"

/* An interval of follow-up from the previous observation (or entry) to `time`, and what is known at its end.
 *
 *                                       during     origins    states
 *     right-censored in a               {a}        none       {a}
 *     interval-censored a -> b          {a, b}     none       {b}
 *     a -> b at an exact time           {a}        {a}        {b}
 *     exact death from unknown a or b   {a, b}     {a, b}     {dead}
 *     a gap, not at risk, then in a     none       none       {a}
 *
 * Without `origins`, E_k is the diagonal indicator of `states`; with them, it holds the intensities from `origins` to
 * `states` at `time`. Over a gap P_k E_k takes every state to a: follow-up resumes by a new delayed entry. A gap comes
 * after a single known state, and is neither the first observation nor the last.
 *
 * Records are canonical. Each set holds only states that lie on some path that fits the whole record, so `during` is a
 * single state wherever the subject cannot have left it. Observations that add nothing are left out. Times never
 * decrease, and an interval may have no length. A subject without follow-up has no observations.
 *
 * In a model with hidden states the sets are of true states, and every visit keeps its observation: the first visit's
 * is an interval of no length. Where a block's `recorded` is not empty, E_k holds the probability of that record in
 * each of `states`, with the covariates of misclassification that `row` has. */
typedef struct hz_observation {
    double time;
    hz_states during, origins, states;
    uint32_t row; /* of the design, in force over the interval and for a transition at its end */
} hz_observation;

static inline bool hz_is_gap(const hz_observation *observation) {
    return !observation->during && !observation->origins;
}

static inline hz_observation hz_gap_until(double time, hz_states resumed) {
    return (hz_observation){.time = time, .states = resumed};
}

/* The subjects of one block of the input that share a cell of the layout, in the input's order. */
typedef struct hz_block {
    int64_t number; /* of the input block */
    size_t cell, subjects;
    bool sampled; /* one of a few blocks, spread evenly, whose records are kept for goodness of fit */

    /* The records; NULL once released. */
    double *entry;    /* t_0: the time of left truncation, or data.first_state_at */
    double *alive_at; /* with that key, the time of entry into the study; otherwise NULL */
    uint8_t *entry_state;
    uint32_t *first; /* subject i has observations first[i] to first[i + 1] - 1 */
    hz_observation *observations;
    hz_states *recorded; /* by observation: a record that may be wrong, or none; NULL without hidden states */
    size_t rows;         /* = subjects, unless covariates change; a subject's rows are consecutive and in time order */
    double **design;     /* [column][row], working values */
    hz_runs *variables;  /* in place of a design that is deferred (design/columns.h); otherwise NULL */

    uint16_t *positions; /* in the input block: see hz_subject_number */
    uint32_t **levels;   /* [wide factor][subject] */
    double *weights;     /* positive; NULL without weights */
    uint64_t *clusters;  /* a hash of each subject's cluster; NULL without clusters */
} hz_block;

/* A subject's place in the input, from 0, counting those left out: its row, or with several rows a subject its rank in
 * the order of first rows. */
static inline int64_t hz_subject_number(const hz_block *block, size_t subject) {
    return block->number * HZ_BLOCK_ROWS + block->positions[subject];
}

/* Whether the record starts with data.entry_state's shares of several states. `entry_state` is then only a guess. */
static inline bool hz_starts_from_shares(const hz_model *model, const hz_block *block, size_t subject) {
    hz_states states = model->data.entry_state.states;
    uint32_t first = block->first[subject];
    return (states & (states - 1)) && block->recorded && first < block->first[subject + 1] && block->recorded[first];
}

/* Together they give a block whose `subjects` and `rows` are set all its arrays, unfilled. False when memory runs
 * out. */
bool hz_block_allocate_records(hz_block *block, const hz_layout *layout, size_t observations);
bool hz_block_allocate_design(hz_block *block, const hz_layout *layout);

/* A block's arrays in turn, for copying or measuring it. One that is absent has no bytes; `first` comes before
 * `observations`, whose length it gives. */
size_t hz_block_array_count(const hz_layout *layout);
void *hz_block_array(const hz_block *block, const hz_layout *layout, size_t index, size_t *bytes);

void hz_release_variables(hz_runs **variables, size_t count);
void hz_block_release_records(hz_block *block, const hz_layout *layout);
void hz_block_clear(hz_block *block, const hz_layout *layout);

#endif
