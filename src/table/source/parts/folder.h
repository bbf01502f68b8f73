/* A folder of part files, as Spark, DuckDB and Arrow write one table. */
#ifndef HZ_TABLE_SOURCE_PARTS_FOLDER_H
#define HZ_TABLE_SOURCE_PARTS_FOLDER_H

#include "table/data.h"

/* Not collective. Appends the part files in and below `folder` to the data's paths, part 2 before part 10, and their
 * folders to the data's partitions. */
hz_status hz_list_parts(hz_context *context, const char *folder, hz_data *data);

#endif
