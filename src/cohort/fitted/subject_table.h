/* A file with one or more rows for each subject of a reloaded cohort, in the order of the input on any number of ranks.
 * Its first column is `id`. A rank holds its own rows in memory until the table is closed. */
#ifndef HZ_COHORT_FITTED_SUBJECT_TABLE_H
#define HZ_COHORT_FITTED_SUBJECT_TABLE_H

#include "cohort/cohort.h"

typedef struct hz_subject_table hz_subject_table;

typedef struct hz_subject_table_spec {
    const char *path;         /* HDF5 if it ends in .h5 or .hdf5, otherwise CSV */
    const hz_column *columns; /* those after `id`: numbers or levels */
    size_t column_count;
    const char *result; /* a file that must not be replaced, any more than the data; may be NULL */
} hz_subject_table_spec;

/* The cohort and what `spec` points to must outlive the table. */
hz_status hz_subject_table_open(hz_context *context, const hz_cohort *cohort, const hz_subject_table_spec *spec,
                                hz_subject_table **table);

/* Not collective. Subjects may come in any order, and the rows of one keep theirs. `values` is by column, as in
 * hz_cells. Running out of memory is reported on closing. */
void hz_subject_table_add(hz_subject_table *table, const hz_block *block, size_t subject, const double *values);

/* Frees the table, and publishes the file if this rank's `status` and all the others' are HZ_OK. Returns the outcome.
 */
hz_status hz_subject_table_close(hz_subject_table *table, hz_status status);

#endif
