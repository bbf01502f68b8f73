/* All the files of a cohort, read as one table. Each rank scans one unbroken run of its rows, in rank order. */
#ifndef HZ_TABLE_SOURCE_SOURCE_SET_H
#define HZ_TABLE_SOURCE_SOURCE_SET_H

#include "table/source/source.h"

/* Starts zeroed, and is closed collectively in any state. */
typedef struct hz_source_set {
    hz_context *context;
    const hz_data *data;
    hz_data_source *items;
    size_t count;
    hz_data_source *catalogues; /* files of labels, which are not among the items */
    size_t catalogue_count;
    /* The chosen columns. */
    size_t column_count;
    hz_value_labels *labels; /* from all files */
    hz_raw_batch *batch;
} hz_source_set;

/* A pipe is copied to a hidden file beside `output` until the sources are closed, or refused if that is NULL. */
hz_status hz_source_set_open(hz_context *context, const hz_data *data, const char *output, hz_source_set *sources);
void hz_source_set_close(hz_source_set *sources);

hz_status hz_source_set_choose(hz_source_set *sources, const hz_column_request *requests, size_t count);
/* Every usable column of the first file. The other files must have the same ones. */
hz_status hz_source_set_choose_all(hz_source_set *sources);

/* A chosen column, as the first file has it. */
const hz_field *hz_source_set_field(const hz_source_set *sources, size_t column);

/* Whether every file declares it as text. */
bool hz_source_set_is_string(const hz_source_set *sources, size_t column);

/* The root reads about `rows` rows from the start of the first file. */
hz_status hz_source_set_sample(hz_source_set *sources, int64_t rows, hz_batch_consumer *consume, void *state);

/* Each rank reads its rows. With `*again` they were not the right ones: forget them, and scan again. */
hz_status hz_source_set_scan(hz_source_set *sources, hz_batch_consumer *consume, void *state, bool *again);

/* Not collective. A place in a batch counts from the start of this rank's part; after the scan this gives the true one.
 */
int64_t hz_source_set_true_place(const hz_source_set *sources, int64_t place);

/* Appends a line for each file. */
hz_status hz_source_set_describe(hz_source_set *sources, hz_names *lines);

/* Refuses data in which the ranks' `own_rows` come to none. */
hz_status hz_source_set_count_rows(const hz_source_set *sources, int64_t own_rows, int64_t *rows);

#endif
