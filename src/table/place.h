/* A row's file, and its line or row in that file, in one number. */
#ifndef HZ_TABLE_PLACE_H
#define HZ_TABLE_PLACE_H

#include "base/text.h"

/* From the low bits up: the line or row, counted from 1; whether it is a line; the file. */
enum { HZ_PLACE_BITS = 40 };

static inline int64_t hz_line_place(size_t file, int64_t line) {
    return (int64_t)(2 * file + 1) << HZ_PLACE_BITS | line;
}

static inline int64_t hz_row_place(size_t file, int64_t row) {
    return (int64_t)(2 * file) << HZ_PLACE_BITS | row;
}

static inline size_t hz_place_file(int64_t place) {
    return (size_t)(place >> (HZ_PLACE_BITS + 1));
}

/* A new string of the form "FILE, line 12" and then `rest`, or NULL. `files` is empty for columns in memory. */
char *hz_place_text(const hz_names *files, int64_t place, const char *rest);

/* Refuses with that text. */
hz_status hz_place_refuse(const hz_names *files, int64_t place, const char *rest, hz_error *error);

#endif
