/* The kinds of event that goodness of fit counts, and which of them a record shows. */
#ifndef HZ_FIT_GOODNESS_EVENT_KINDS_H
#define HZ_FIT_GOODNESS_EVENT_KINDS_H

#include "cohort/block.h"

enum { HZ_MAX_KINDS = 32 };

/* Bit i stands for kind i. */
typedef uint32_t hz_kinds;

/* A kind is an entry into a set of states: one for each event of the model file, or with visits one for each state.
 * After those come the kinds that count subjects in a state (subject_counts.h), and that no transition enters. */
typedef struct hz_event_kinds {
    size_t count;
    hz_states sets[HZ_MAX_KINDS];          /* being in one of these states shows the entry */
    hz_kinds entering[HZ_MAX_TRANSITIONS]; /* the kinds that each transition counts towards */
    hz_kinds inferred;                     /* no record is sure to show them, so all entries count as observed */
    hz_states cases[HZ_MAX_KINDS];         /* the states entered, if visits can miss that; otherwise none */
    size_t at_entry[HZ_MAX_STATES], recorded[HZ_MAX_STATES]; /* by state: a kind, or HZ_NONE */
} hz_event_kinds;

/* `kinds` and `names` start empty. False when memory runs out. */
bool hz_event_kinds_init(hz_event_kinds *kinds, const hz_model *model, hz_names *names);

/* The state that a kind of entry into these is named after. */
size_t hz_naming_state(const hz_model *model, hz_states set);

/* An entry is seen where the record last had the subject outside the set, and next has the subject inside it. */
typedef struct hz_seen_kinds {
    hz_kinds during; /* would be seen if they happened in the stretch before an observation */
    hz_kinds at_end; /* or as the exact transition that ends it */
    hz_kinds shown;  /* this observation is the first to show them */
} hz_seen_kinds;

/* Sets seen[k] for each of the subject's observations k, which are numbered as in the block. */
void hz_find_seen_kinds(const hz_event_kinds *kinds, const hz_block *block, size_t subject, hz_seen_kinds *seen);

#endif
