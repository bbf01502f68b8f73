/* The transitions behind a canonical record: those that it proves, those that it allows, and those of its most direct
 * explanations, which are the paths with the fewest transitions. */
#ifndef HZ_COHORT_MOVES_H
#define HZ_COHORT_MOVES_H

#include "cohort/record.h"

/* Bit t stands for transition t. */
__extension__ typedef unsigned __int128 hz_transitions;

static inline hz_transitions hz_transition_bit(size_t transition) {
    return (hz_transitions)1 << transition;
}

static inline size_t hz_first_transition(hz_transitions set) {
    uint64_t low = (uint64_t)set;
    return (size_t)(low ? __builtin_ctzll(low) : 64 + __builtin_ctzll((uint64_t)(set >> 64)));
}

typedef struct hz_moves {
    hz_transitions seen, direct, possible; /* each within the next */
} hz_moves;

/* One transition of a direct path. Those that were not seen are spread evenly over their stretch. */
typedef struct hz_move {
    double time;
    size_t transition;
} hz_move;

enum { HZ_REMEMBERED_FORMS = 1024 };

/* Working space, which grows with the longest record. */
typedef struct hz_tracer {
    const hz_model *model;
    hz_links graph;
    uint8_t transitions[HZ_MAX_STATES][HZ_MAX_STATES];
    uint32_t *costs;
    size_t cost_capacity, path_capacity;
    struct {
        uint64_t form; /* a hash of all that a record says but its times */
        hz_moves moves;
    } remembered[HZ_REMEMBERED_FORMS];

    /* Of the record last traced. */
    hz_transitions direct; /* on any of its direct paths */
    hz_move *path;         /* one of them */
    size_t path_length;
} hz_tracer;

void hz_tracer_init(hz_tracer *tracer, const hz_model *model);
void hz_tracer_clear(hz_tracer *tracer);

/* These return false when memory runs out. */
bool hz_trace(hz_tracer *tracer, const hz_record *record);
bool hz_moves_of(hz_tracer *tracer, const hz_record *record, hz_moves *moves);
/* The transitions that a direct path may make while design row `row` is in force. */
bool hz_direct_in_row(hz_tracer *tracer, const hz_record *record, size_t row, hz_transitions *direct);

#endif
