/* A subject's record read as one of the illness-death model's observation patterns. */
#ifndef HZ_ILLNESS_DEATH_HISTORY_H
#define HZ_ILLNESS_DEATH_HISTORY_H

#include "likelihood/illness_death/plan.h"

typedef enum hz_onset {
    ONSET_NEVER,    /* healthy until exit */
    ONSET_POSSIBLE, /* healthy at `left`, and not seen again before exit */
    ONSET_INTERVAL, /* between `left` and `right` */
    ONSET_EXACT,    /* at `right` */
    ONSET_BEFORE,   /* ill at entry */
    ONSET_KINDS
} hz_onset;

enum { ENTRY, LEFT, RIGHT, EXIT, TIMES };

typedef struct hz_history {
    double times[TIMES]; /* in order; `right` is the exit for those not seen ill */
    hz_onset onset;
    bool dead;
} hz_history;

/* One more observation of a subject who was healthy at `left`. */
static inline bool hz_follow_healthy(const hz_roles *roles, const hz_observation *seen, hz_history *history) {
    history->times[RIGHT] = seen->time;
    if (seen->during == roles->healthy && history->onset == ONSET_NEVER) {
        history->times[LEFT] = seen->time;
        if (seen->states == roles->ill) history->onset = ONSET_EXACT;
        return true;
    }
    hz_states alive = roles->healthy | roles->ill, last = history->dead ? seen->origins : seen->states;
    history->onset = last == roles->ill ? ONSET_INTERVAL : ONSET_POSSIBLE;
    return seen->during == alive && (last & roles->ill) && (history->dead || !seen->origins) &&
           seen->time > history->times[LEFT];
}

/* False if the record fits no pattern, as when death is known only within an interval. */
static inline bool hz_read_history(const hz_roles *roles, const hz_block *block, size_t subject, hz_history *history) {
    double entry = block->entry[subject];
    hz_states start = hz_state_bit(block->entry_state[subject]);
    *history = (hz_history){{entry, entry, entry, entry}, start == roles->ill ? ONSET_BEFORE : ONSET_NEVER, false};
    for (size_t i = block->first[subject]; i < block->first[subject + 1]; i++) {
        const hz_observation *seen = &block->observations[i];
        if (history->dead) return false;
        history->dead = seen->origins && seen->states == roles->dead;
        if (!history->dead && (seen->states & roles->dead)) return false;
        history->times[EXIT] = seen->time;
        bool ill = history->onset >= ONSET_INTERVAL;
        if (!(ill ? seen->during == roles->ill : hz_follow_healthy(roles, seen, history))) return false;
    }
    return start != roles->dead;
}

#endif
