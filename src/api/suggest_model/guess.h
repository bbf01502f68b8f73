/* Which column plays which part, guessed from names and first rows. The guesses only ever reach a model file that the
 * user reads. */
#ifndef HZ_API_SUGGEST_MODEL_GUESS_H
#define HZ_API_SUGGEST_MODEL_GUESS_H

#include "table/table.h"

/* In the order in which they choose their columns. */
typedef enum hz_guess {
    HZ_GUESS_BIRTH,
    HZ_GUESS_DEAD,
    HZ_GUESS_ILL,
    HZ_GUESS_ID,
    HZ_GUESS_STATE,
    HZ_GUESS_VISIT,
    HZ_GUESS_DEATH_TIME, /* empty among survivors; sought only without a status of death */
    HZ_GUESS_ENTRY,
    HZ_GUESS_AFTER,
    HZ_GUESS_BY,
    HZ_GUESS_EXIT,
    HZ_GUESS_START,
    HZ_GUESS_STOP,
    HZ_GUESS_FROM,
    HZ_GUESS_INTO,
    HZ_GUESS_EVENT,
    HZ_GUESS_COUNT
} hz_guess;

/* By part; NULL where no column fits. A state is found only with a subject and a visit's time. */
void hz_guess_parts(const hz_column_preview *columns, size_t count, const hz_column_preview *parts[HZ_GUESS_COUNT]);

/* Replaces the visit's time by the next likeliest column, or by NULL. */
void hz_guess_next_visit_time(const hz_column_preview *columns, size_t count,
                              const hz_column_preview *parts[HZ_GUESS_COUNT]);

/* The parts of start-stop rows. False unless there are a subject, a start, a stop and an event, which is a status if
 * there is also a column of the state that it leads into. */
bool hz_guess_episodes(const hz_column_preview *columns, size_t count, const hz_column_preview *parts[HZ_GUESS_COUNT]);

#endif
