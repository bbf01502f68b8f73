/* Writes an HDF5 cohort file. All ranks write the cells through parallel HDF5; then the root adds what describes them.
 */
#ifndef HZ_TABLE_OUTPUT_COHORT_FILE_H
#define HZ_TABLE_OUTPUT_COHORT_FILE_H

#include "table/output/shared_output.h"
#include "table/source/source.h"

typedef struct hz_stored_column {
    const char *name;
    hz_storage storage;
    size_t width;                  /* of a cell, in bytes */
    hz_marks marks;                /* of the numbers among text */
    const hz_value_labels *labels; /* may be NULL */
    bool is_string;                /* as in hz_field */
    /* Texts that lie end to end in a dataset of `text_bytes` bytes. Each cell is then the int64_t offset at which its
     * text ends. */
    bool ragged;
    int64_t text_bytes;
} hz_stored_column;

typedef struct hz_cohort_file hz_cohort_file;

/* `output` and `columns` must outlive the file. */
hz_status hz_cohort_file_open(hz_context *context, const hz_shared_output *output, const hz_stored_column *columns,
                              size_t count, hz_cohort_file **opened);

/* Gives the columns `rows` rows in all. `last` promises that they will not grow again. */
hz_status hz_cohort_file_grow(hz_cohort_file *file, int64_t rows, bool last);

/* Not collective. `cells` are doubles, or texts padded with zeros to the column's width. */
hz_status hz_cohort_file_put(hz_cohort_file *file, size_t column, int64_t first, size_t count, const void *cells);

/* Not collective: part of the texts of a ragged column. */
hz_status hz_cohort_file_put_bytes(hz_cohort_file *file, size_t column, int64_t first, hz_slice bytes);

/* Frees the file, which may be NULL, and completes it if `status` (the same on every rank) is HZ_OK. `inputs` says what
 * it was made from, a line a file. */
hz_status hz_cohort_file_close(hz_cohort_file *file, const hz_names *inputs, hz_status status);

#endif
