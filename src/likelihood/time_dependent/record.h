/* A record as sojourns and windows. A sojourn is an interval in one known state. A window starts in a known state a,
 * which the subject may leave unseen for one other state b, and ends where the state is known again or the record
 * ends. An exact transition out of a known state is a window without b, and without length. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_RECORD_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_RECORD_H

#include "cohort/block.h"

enum { HZ_STAYED, HZ_MOVED, HZ_PATHS }; /* in a to the end of the window; or in b by then */
/* How a path ends, if not by a transition. */
enum { HZ_RULED_OUT = HZ_MAX_TRANSITIONS, HZ_CENSORED };
enum { HZ_NO_STATE = HZ_MAX_STATES };

typedef struct hz_window {
    uint8_t states[HZ_PATHS]; /* a, and b or HZ_NO_STATE */
    uint8_t ends[HZ_PATHS];
    uint8_t stretches; /* the observations that it takes; 0 where a sojourn ends without a transition */
} hz_window;

/* [from][to]: the transition, or HZ_RULED_OUT. */
typedef struct hz_transition_table {
    uint8_t of[HZ_MAX_STATES][HZ_MAX_STATES];
} hz_transition_table;

void hz_transition_table_init(hz_transition_table *table, const hz_model *model);

/* Whether an observation's interval is spent in one state. */
static inline bool hz_is_sojourn(const hz_observation *seen) {
    return seen->during != 0 && (seen->during & (seen->during - 1)) == 0;
}

/* Reads the window that starts with observation `seen` of a subject in `state`, and has none from `end` on. False if
 * the record leaves more unseen than a window allows. */
bool hz_read_window(const hz_transition_table *table, size_t state, const hz_observation *seen,
                    const hz_observation *end, hz_window *window);

#endif
