/* The transitions behind a canonical record: those that it proves, those that it allows, and those of its direct
 * paths, which are the paths with the fewest transitions that fit it. Under interval censoring the three differ: a
 * death without a diagnosis is directly healthy -> dead, and possibly healthy -> ill -> dead. With
 * misclassification, a path also pays for each record that it takes to be wrong. None enters the likelihood. */
#ifndef HZ_COHORT_DIRECT_PATHS_H
#define HZ_COHORT_DIRECT_PATHS_H

#include "cohort/record.h"

/* Bit t stands for transition t. */
__extension__ typedef unsigned __int128 hz_transition_set;

static inline hz_transition_set hz_transition_bit(size_t transition) {
    return (hz_transition_set)1 << transition;
}

static inline size_t hz_first_transition(hz_transition_set set) {
    uint64_t low = (uint64_t)set;
    return (size_t)(low ? __builtin_ctzll(low) : 64 + __builtin_ctzll((uint64_t)(set >> 64)));
}

/* Those that have the variable in some term. */
hz_transition_set hz_transitions_with_term(const hz_model *model, size_t variable);

typedef struct hz_transition_evidence {
    hz_transition_set seen, direct, possible; /* each within the next */
} hz_transition_evidence;

/* One transition of a direct path. The i-th of m interval-censored transitions in (l, r] is imputed at
 * l + (r - l) i / (m + 1): midpoint imputation where m = 1. */
typedef struct hz_path_transition {
    double time;
    size_t transition;
} hz_path_transition;

enum { HZ_CACHED_PATTERNS = 1024 };

/* Working space, which grows with the longest record. */
typedef struct hz_path_finder {
    const hz_model *model;
    hz_adjacency graph;
    uint8_t transitions[HZ_MAX_STATES][HZ_MAX_STATES];
    uint32_t *costs;
    size_t cost_capacity, path_capacity;
    struct {
        uint64_t pattern; /* a hash of all that a record says but its times */
        hz_transition_evidence evidence;
    } cache[HZ_CACHED_PATTERNS];

    /* Of the record last given to hz_find_direct_paths. */
    hz_transition_set direct; /* on any of its direct paths */
    hz_path_transition *path; /* one of them */
    size_t path_length;
} hz_path_finder;

void hz_path_finder_init(hz_path_finder *finder, const hz_model *model);
void hz_path_finder_clear(hz_path_finder *finder);

/* These return false when memory runs out. */
bool hz_find_direct_paths(hz_path_finder *finder, const hz_record *record);
bool hz_transition_evidence_of(hz_path_finder *finder, const hz_record *record, hz_transition_evidence *evidence);
/* The transitions that a direct path may make while design row `row` is in force. */
bool hz_direct_in_row(hz_path_finder *finder, const hz_record *record, size_t row, hz_transition_set *direct);

#endif
