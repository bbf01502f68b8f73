/* Writes a table in rounds, as CSV or as an HDF5 cohort, in bounded memory. The file appears whole or not at all, and
 * its rows do not depend on the number of ranks. */
#ifndef HZ_TABLE_WRITER_H
#define HZ_TABLE_WRITER_H

#include "table/table.h"

typedef struct hz_writer hz_writer;

/* A name that ends in .h5 or .hdf5 gets a cohort file, any other CSV. `columns` hold numbers, dates or levels; they and
 * `path` must outlive the writer. `inputs` (may be NULL) are files that must not be replaced. */
hz_status hz_writer_open(hz_context *context, const char *path, const hz_column *columns, size_t column_count,
                         const hz_names *inputs, hz_writer **opened);

/* Appends every rank's rows, in rank order; values[c][i] is as in hz_cells. A rank may have none. */
hz_status hz_writer_append(hz_writer *writer, const double *const *values, size_t rows);

/* Frees the writer, and publishes the file if `status` (the same on every rank) is HZ_OK. Returns the outcome. */
hz_status hz_writer_close(hz_writer *writer, hz_status status);

#endif
