/* All the files of a cohort, read as one table. Each rank scans one unbroken run of its rows, in rank order. */
#ifndef HZ_TABLE_SOURCE_SOURCES_H
#define HZ_TABLE_SOURCE_SOURCES_H

#include "table/source/source.h"

/* Starts zeroed, and is closed collectively in any state. */
typedef struct hz_sources {
    hz_context *context;
    const hz_data *data;
    hz_data_source *items;
    size_t count;
    /* The chosen columns. */
    size_t column_count;
    hz_value_labels *labels; /* from all files */
    hz_raw_batch *batch;
} hz_sources;

/* A pipe is copied to a hidden file beside `output` until the sources are closed, or refused if that is NULL. */
hz_status hz_sources_open(hz_context *context, const hz_data *data, const char *output, hz_sources *sources);
void hz_sources_close(hz_sources *sources);

hz_status hz_sources_choose(hz_sources *sources, const hz_column_request *requests, size_t count);
/* Every usable column of the first file. The other files must have the same ones. */
hz_status hz_sources_choose_all(hz_sources *sources);

/* A chosen column, as the first file has it. */
const hz_field *hz_sources_field(const hz_sources *sources, size_t column);

/* The root takes about `rows` rows from the start of the first file. */
hz_status hz_sources_sample(hz_sources *sources, int64_t rows, hz_take_function *take, void *state);

/* Each rank takes its rows. With `*again` they were not the right ones: forget them, and scan again. */
hz_status hz_sources_scan(hz_sources *sources, hz_take_function *take, void *state, bool *again);

/* Not collective. A place in a batch counts from the start of this rank's part; after the scan this gives the true one.
 */
int64_t hz_sources_true_place(const hz_sources *sources, int64_t place);

/* Appends a line for each file. */
hz_status hz_sources_describe(hz_sources *sources, hz_names *lines);

/* Refuses data in which the ranks' `own_rows` come to none. */
hz_status hz_sources_count_rows(const hz_sources *sources, int64_t own_rows, int64_t *rows);

#endif
