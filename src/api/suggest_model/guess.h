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
    HZ_GUESS_COUNT
} hz_guess;

/* By part; NULL where no column fits. Either a state and a visit's time are both found, or neither is. */
void hz_guess_parts(const hz_column_preview *columns, size_t count, const hz_column_preview *parts[HZ_GUESS_COUNT]);

/* The place of the first of `words` (separated by spaces) that the name matches, ignoring case and accents; or HZ_NONE.
 * In them, _ stands for any one character between words. A word of one or two letters must be the whole name, one of
 * three or four a whole word of it, and a longer one any part. */
size_t hz_match_words(const char *name, const char *words);

#endif
