/* What the writer and the reader of cohort files agree on. data-schema/cohort.yaml specifies the format. */
#ifndef HZ_TABLE_COHORT_FORMAT_H
#define HZ_TABLE_COHORT_FORMAT_H

#include "base/files/h5.h"
#include "parallel/context.h"

#define HZ_COHORT_KIND "cohort"
#define HZ_COHORT_DATE_UNITS "days since 1970-01-01"
/* Version 2 adds ragged columns. A file without one is written as version 1, which earlier releases read. */
enum { HZ_COHORT_PADDED_VERSION = 1, HZ_COHORT_VERSION = 2 };

/* The terms that `count` cells of `width` bytes, from row `first` on, add to their column's checksum. A sum does not
 * depend on how ranks share the rows, and costs a fraction of HDF5's Fletcher filter, which also needs collective
 * writes. */
uint64_t hz_cohort_checksum(const void *cells, size_t width, int64_t first, size_t count);

/* New access properties: through MPI-IO if there are several ranks. Without a context, for one rank alone. */
hid_t hz_cohort_access(const hz_context *context);

/* Reads or writes a range of a one-dimensional dataset, independently of other ranks. */
bool hz_h5_read_rows(hid_t dataset, hid_t type, int64_t first, size_t count, void *cells);
bool hz_h5_write_rows(hid_t dataset, hid_t type, int64_t first, size_t count, const void *cells);

#endif
