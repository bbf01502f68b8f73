/* A piece of text inside a larger buffer. */
#ifndef HZ_TABLE_CELL_SLICE_H
#define HZ_TABLE_CELL_SLICE_H

#include "base/memory.h"

#include <string.h>

typedef struct hz_slice {
    const char *start; /* never NULL, and not terminated */
    size_t length;
} hz_slice;

static inline hz_slice hz_slice_of(const char *string) {
    return (hz_slice){string, strlen(string)};
}

static inline bool hz_slice_equal(hz_slice a, hz_slice b) {
    return a.length == b.length && memcmp(a.start, b.start, a.length) == 0;
}

/* Whether they are one piece of memory, as a reader may give them where a cell repeats the one before. */
static inline bool hz_slice_is(hz_slice a, hz_slice b) {
    return a.start == b.start && a.length == b.length;
}

static inline bool hz_is_digit(char c) {
    return c >= '0' && c <= '9';
}

static inline bool hz_slice_is_digits(hz_slice text) {
    size_t count = 0;
    while (count < text.length && hz_is_digit(text.start[count])) count++;
    return count > 0 && count == text.length;
}

/* Without outer spaces, control characters and no-break spaces. */
hz_slice hz_slice_trim(hz_slice text);

/* Ignores the case of ASCII and Latin-1 letters, in any locale. */
bool hz_slice_equal_ignoring_case(hz_slice a, hz_slice b);

/* The same letters made small, in `buffer`, which has room for them. */
hz_slice hz_slice_fold(hz_slice text, char *buffer);

/* Whether `text` is, ignoring case, one of `words`, a list that ends with NULL. */
bool hz_slice_among(hz_slice text, const char *const *words);

bool hz_slice_is_ascii(hz_slice text);
bool hz_slice_is_utf8(hz_slice text);

/* Writes Windows-1252 text as UTF-8, which takes at most three times the room, and returns the length. */
size_t hz_slice_from_1252(hz_slice text, char *utf8);

enum { HZ_SHOWN_SIZE = 64 };
/* For a message: cut short, and without control characters. Returns `buffer`. */
const char *hz_slice_show(hz_slice text, char buffer[HZ_SHOWN_SIZE]);

#endif
