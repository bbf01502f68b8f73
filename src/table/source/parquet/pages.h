/* One column of a row group, read page by page. */
#ifndef HZ_TABLE_SOURCE_PARQUET_PAGES_H
#define HZ_TABLE_SOURCE_PARQUET_PAGES_H

#include "table/source/parquet/values.h"

typedef struct hz_page_buffer {
    uint8_t *bytes;
    size_t capacity;
} hz_page_buffer;

/* Starts zeroed. */
typedef struct hz_parquet_pages {
    const hz_data_source *source;
    const hz_field *field;
    hz_parquet_chunk unread;
    int64_t chunk_rows, page_rows; /* still to come: in the unread pages, and in the current one */
    hz_rle_decoder levels;         /* definition levels: 1 for a value, 0 for a null */
    hz_parquet_values values;
    hz_page_buffer stored, data, dictionary;
    bool has_times; /* some timestamp was not a midnight */
} hz_parquet_pages;

/* Moves to `row` of the group, counted from 0. Of the data pages before that row, only the headers are read. */
hz_status hz_parquet_pages_seek(hz_parquet_pages *pages, const hz_data_source *source, size_t field,
                                const hz_parquet_row_group *group, int64_t row, hz_error *error);

/* The next row's value, whose `at` is NULL for a null. */
hz_status hz_parquet_pages_next(hz_parquet_pages *pages, hz_bytes *value, hz_error *error);

/* Refuses the file, and names the column. */
hz_status hz_parquet_pages_damaged(const hz_parquet_pages *pages, const char *cause, hz_error *error);

void hz_parquet_pages_clear(hz_parquet_pages *pages);

#endif
