/* What ReadStat is given in place of the file: the file with some bytes replaced, or an image in memory. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_VIEW_H
#define HZ_TABLE_SOURCE_PACKAGE_VIEW_H

#include "table/cell/slice.h"

#include <readstat.h>
#include <stdio.h>

typedef struct hz_patch {
    int64_t offset;
    hz_slice bytes;
} hz_patch;

/* Zeroed, it shows the file as it is. */
typedef struct hz_file_view {
    hz_slice image; /* if it is not empty, the whole contents */
    hz_patch patches[2];
    /* While ReadStat reads. */
    FILE *file;
    int64_t position;
} hz_file_view;

/* The view must outlive the parser. */
void hz_file_view_attach(hz_file_view *view, readstat_parser_t *parser);

/* An unsigned integer of `size` bytes, at most 8. */
static inline uint64_t hz_unsigned_at(const char *at, size_t size, bool big_endian) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) value = value << 8 | (unsigned char)at[big_endian ? i : size - 1 - i];
    return value;
}

static inline void hz_put_unsigned(char *at, size_t size, bool big_endian, uint64_t value) {
    for (size_t i = 0; i < size; i++, value >>= 8) at[big_endian ? size - 1 - i : i] = (char)(value & 0xFF);
}

#endif
