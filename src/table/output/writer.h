/* Writes a table in rounds, as CSV or as an HDF5 cohort, in bounded memory. The file appears whole or not at all, and
 * its rows do not depend on the number of ranks. */
#ifndef HZ_TABLE_OUTPUT_WRITER_H
#define HZ_TABLE_OUTPUT_WRITER_H

#include "table/table.h"

typedef struct hz_writer hz_writer;

/* A name that ends in .h5 or .hdf5 gets a cohort file, any other CSV. A cell of key column c takes key_widths[c] bytes,
 * with its terminator; the array may be NULL if there are no keys. It, `columns` and `path` must outlive the writer.
 * `inputs` (may be NULL) are files that must not be replaced. */
hz_status hz_writer_open(hz_context *context, const char *path, const hz_column *columns, size_t column_count,
                         const size_t *key_widths, const hz_names *inputs, hz_writer **opened);

/* Appends every rank's rows, in rank order; a rank may have none. values[c][i] is as in hz_cells. A key column's cells
 * are in keys[c] instead, one after the other, each padded with zeros to the width. */
hz_status hz_writer_append(hz_writer *writer, const double *const *values, const char *const *keys, size_t rows);

/* Frees the writer, and publishes the file if `status` (the same on every rank) is HZ_OK. Returns the outcome. */
hz_status hz_writer_close(hz_writer *writer, hz_status status);

#endif
