/* Text that grows, lists of names, and numbers as text in any locale. */
#ifndef HZ_BASE_TEXT_H
#define HZ_BASE_TEXT_H

#include "base/error.h"
#include "base/memory.h"

/* Starts zeroed. Running out of memory is remembered, so callers append freely and check once, in hz_text_take. */
typedef struct hz_text {
    char *data; /* terminated; NULL while empty */
    size_t length, capacity;
    bool failed;
} hz_text;

void hz_text_add(hz_text *text, const char *string);
void hz_text_add_bytes(hz_text *text, const char *bytes, size_t length);
void hz_text_printf(hz_text *text, const char *format, ...) HZ_PRINTF(2);
/* Appends one CSV field: quoted where needed, and with an apostrophe before what a spreadsheet would run. */
void hz_text_add_csv(hz_text *text, const char *field);
/* The text so far; never NULL. */
const char *hz_text_view(const hz_text *text);
/* Hands over the string, or NULL if memory ran out, and zeroes `text`. */
char *hz_text_take(hz_text *text);
void hz_text_clear(hz_text *text);

/* A new string, or NULL. */
char *hz_format(const char *format, ...) HZ_PRINTF(1);

/* Starts zeroed, and owns its strings. */
typedef struct hz_names {
    char **items;
    size_t count, capacity;
} hz_names;

bool hz_names_add(hz_names *names, const char *name);
bool hz_names_copy(hz_names *copy, const hz_names *names);
/* HZ_NONE if absent. */
size_t hz_names_find(const hz_names *names, const char *name);
void hz_names_clear(hz_names *names);

/* The candidate with the fewest edits from `word`, ignoring case; NULL if there are no candidates. */
const char *hz_nearest(const char *word, const char *const *candidates, size_t count);

/* Whether `candidate` is close enough to `word` to have been meant. */
bool hz_resembles(const char *word, const char *candidate);

/* True if all of `string` is one decimal number, or Inf. */
bool hz_parse_number(const char *string, double *value);

enum { HZ_NUMBER_SIZE = 32 };
/* Writes the fewest digits that read back as `value`, and returns `buffer`. */
const char *hz_number_text(double value, char buffer[HZ_NUMBER_SIZE]);

#endif
