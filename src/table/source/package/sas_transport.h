/* A SAS transport file does not state its number of rows, and ReadStat takes a truncated one for a shorter table. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_SAS_TRANSPORT_H
#define HZ_TABLE_SOURCE_PACKAGE_SAS_TRANSPORT_H

#include "table/source/source.h"

/* Refuses a file that does not end as a whole one does: with a row, then blanks up to a multiple of 80 bytes. `*rows`
 * may include a few that are only those blanks. */
hz_status hz_transport_check(const hz_data_source *source, size_t row_bytes, int64_t *rows, hz_error *error);

#endif
