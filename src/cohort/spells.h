/* A record of a semi-Markov model, cut where both the state and the time at which it was entered are known. The
 * likelihood is the product over these spells. */
#ifndef HZ_COHORT_SPELLS_H
#define HZ_COHORT_SPELLS_H

#include "cohort/record.h"

typedef enum hz_spell_kind {
    HZ_SPELL_STAY,   /* in `state` throughout */
    HZ_SPELL_WINDOW, /* may pass unseen into `next`, which is not left again but for an exact transition at the end */
    HZ_SPELL_PANEL,  /* any other paths, none of which enters a semi-Markov state unseen */

    /* Those that no engine takes. `next` is the semi-Markov state at fault. */
    HZ_SPELL_BEGUN_EARLIER, /* it was entered before follow-up began or resumed */
    HZ_SPELL_UNSEEN_ENTRY,  /* it may have been entered unseen, in another way than a window's */
    HZ_SPELL_NO_LENGTH      /* it is left as it is entered, by a transition with a Weibull baseline in duration */
} hz_spell_kind;

typedef struct hz_spell {
    hz_spell_kind kind;
    uint8_t state, next;
    uint32_t first, end; /* its observations, in the record */
    double start;
    double entered; /* when `state` was; `start` if that is a Markov state whose entry was not seen */
} hz_spell;

typedef struct hz_spell_iterator {
    const hz_model *model;
    const hz_adjacency *graph;
    const hz_record *record;
    uint32_t index;
    uint8_t state;
    double entered; /* NaN if unknown */
} hz_spell_iterator;

/* The arguments must outlive the iterator. The first state was entered at time 0 by those who are followed from then;
 * under `clock_starts: entry`, every subject's state was entered as follow-up began. */
hz_spell_iterator hz_spells_of(const hz_model *model, const hz_adjacency *graph, const hz_record *record);

/* False after the last spell, or after one that no engine takes. */
bool hz_next_spell(hz_spell_iterator *spells, hz_spell *spell);

/* What the spells of a block ask of an engine. */
typedef struct hz_spell_census {
    bool other;               /* some are neither stays nor windows */
    hz_states entered_unseen; /* the semi-Markov states that are entered at unknown times */
} hz_spell_census;

hz_spell_census hz_count_spells(const hz_model *model, const hz_block *block);

/* Sets, for each observation of a block, the time at which the first state of its spell was entered. */
void hz_fill_entry_times(const hz_model *model, const hz_block *block, double *entered);

#endif
