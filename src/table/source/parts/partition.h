/* Hive's partitioning: a part file in the folders sex=F/year=2020 has the columns sex and year, with those values in
 * every row, though the file itself does not hold them. */
#ifndef HZ_TABLE_SOURCE_PARTS_PARTITION_H
#define HZ_TABLE_SOURCE_PARTS_PARTITION_H

#include "table/source/source.h"

/* Gives an open source a field for each of `folders` ("sex=F/year=2020/") that it does not have, and wraps its reader
 * in one that fills them. */
hz_status hz_add_partition_columns(hz_data_source *source, const char *folders, hz_error *error);

#endif
