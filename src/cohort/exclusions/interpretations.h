/* Counts of the rows that were missing something, or contradicted themselves, and had one sensible reading. */
#ifndef HZ_COHORT_EXCLUSIONS_INTERPRETATIONS_H
#define HZ_COHORT_EXCLUSIONS_INTERPRETATIONS_H

#include "cohort/census.h"
#include "cohort/input/columns.h"

typedef enum hz_interpretation {
    HZ_VISIT_WITHOUT_STATE,
    HZ_ENTRY_DELAYED,
    HZ_LEFT_CENSORED,
    HZ_FOUND_AT_ENTRY,
    HZ_CENSORED_AT_DEATH,
    HZ_TIMES_ROUNDED,
    HZ_ROW_CONTINUES,
    HZ_EVENT_RULED_OUT,
    HZ_STATE_UNCHANGED,
    HZ_FIRST_CARRIED_VALUE /* then one for each variable */
} hz_interpretation;

typedef struct hz_interpretations {
    size_t size;
    int64_t *rows;    /* of the subjects kept */
    int64_t *pending; /* of the subject at hand */
    bool any_pending;
} hz_interpretations;

/* False when memory runs out; clear it in any case. */
bool hz_interpretations_init(hz_interpretations *interpretations, const hz_model *model);
void hz_interpretations_clear(hz_interpretations *interpretations);

static inline void hz_note_interpretation(hz_interpretations *interpretations, hz_interpretation kind) {
    interpretations->pending[kind]++;
    interpretations->any_pending = true;
}

static inline void hz_note_carried_value(hz_interpretations *interpretations, size_t variable) {
    interpretations->pending[HZ_FIRST_CARRIED_VALUE + variable]++;
    interpretations->any_pending = true;
}

/* Counts what is pending if the subject is kept, and otherwise forgets it. */
void hz_close_interpretations(hz_interpretations *interpretations, bool kept);

/* Collective: adds up the ranks' counts into `tally`, and warns of each. */
hz_status hz_report_interpretations(hz_context *context, hz_interpretations *interpretations, const hz_input *input,
                                    hz_tally *tally);

#endif
