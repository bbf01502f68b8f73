/* From what was observed of a subject to the canonical record of block.h, for any graph. */
#ifndef HZ_COHORT_RECORD_H
#define HZ_COHORT_RECORD_H

#include "cohort/block.h"

typedef struct hz_adjacency {
    hz_states all;
    hz_states next[HZ_MAX_STATES], previous[HZ_MAX_STATES];
} hz_adjacency;

hz_adjacency hz_adjacency_of(const hz_model *model);

/* With a graph's `next` or `previous`: the states one transition from `start`. */
hz_states hz_adjacent(const hz_states *neighbours, hz_states start);
/* Those any number of transitions from it, on paths that begin and stay in `within`. */
hz_states hz_reach(const hz_states *neighbours, hz_states start, hz_states within);

static inline bool hz_is_single(hz_states states) {
    return states != 0 && (states & (states - 1)) == 0;
}

static inline size_t hz_first_state(hz_states states) {
    return (size_t)__builtin_ctz(states);
}

/* Appends "ill", or "mild or severe". */
void hz_describe_states(const hz_model *model, hz_states states, hz_text *text);

typedef struct hz_record {
    double entry;
    hz_states start; /* where the subject may be at entry */
    hz_observation *observations;
    size_t count;
    hz_states *recorded; /* beside the observations, as in a block; NULL without hidden states */
} hz_record;

hz_record hz_block_record(const hz_block *block, size_t subject);

/* How many design rows a subject has; the next subject's follow them. */
static inline size_t hz_subject_rows(const hz_block *block, size_t subject) {
    uint32_t first = block->first[subject], end = block->first[subject + 1];
    return first == end ? 1 : block->observations[end - 1].row - block->observations[first].row + 1;
}

static inline double hz_subject_weight(const hz_block *block, size_t subject) {
    return block->weights ? block->weights[subject] : 1;
}

/* When the interval of observation `index` begins; with `count` for an index, when the record ends. */
static inline double hz_record_time_before(const hz_record *record, size_t index) {
    return index > 0 ? record->observations[index - 1].time : record->entry;
}

static inline bool hz_has_length(const hz_record *record, size_t index) {
    return record->observations[index].time > hz_record_time_before(record, index);
}

/* For counting subjects: the first of the states in which the subject may be at `entry` into the study, before any
 * exact transition at that time. One that the first visit recorded goes before the others. */
size_t hz_state_at_entry(const hz_record *record, double entry);

/* Makes `time`, from the start of the record on, the end of an interval without an exact transition, ahead of any that
 * happen then. Returns that observation's index. The record has room for one more, and at least one already. With
 * hidden states the time must be that of a visit. */
size_t hz_record_split(const hz_adjacency *graph, hz_record *record, double time);

/* Whether some path fits the first `count` observations without ever being in `avoided`. */
bool hz_record_allows(const hz_adjacency *graph, const hz_record *record, size_t count, hz_states avoided);

/* Removes from each set the states that lie on no path through the whole record: the forward-backward algorithm on
 * sets of states instead of probabilities. Returns HZ_NONE, or the first observation that no path reaches. */
size_t hz_record_narrow(const hz_adjacency *graph, hz_record *record);

/* Leaves out the observations of a narrowed record that add nothing. */
void hz_record_shorten(const hz_adjacency *graph, hz_record *record);

#endif
