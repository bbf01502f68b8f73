/* Recognizes words in the names of columns and in their labels. */
#ifndef HZ_COHORT_INPUT_KEYWORDS_H
#define HZ_COHORT_INPUT_KEYWORDS_H

#include "base/memory.h"

/* The place of the first of `words` (separated by spaces) that the name matches, ignoring case and accents; or HZ_NONE.
 * In them, _ stands for any one character between words. A word of one or two letters must be the whole name, one of
 * three or four a whole word of it, and a longer one any part. */
size_t hz_match_words(const char *name, const char *words);

#endif
