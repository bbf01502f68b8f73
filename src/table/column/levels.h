/* The distinct values of a text column: numbered by each rank as they come, then merged and sorted. */
#ifndef HZ_TABLE_COLUMN_LEVELS_H
#define HZ_TABLE_COLUMN_LEVELS_H

#include "table/column/convert.h"

/* Gives column `index` of the table the levels of all ranks, and renumbers its cells, which count in the reader's own.
 */
hz_status hz_levels_merge(hz_context *context, const hz_column_reader *reader, hz_table *table, size_t index);

/* Gives a status the labels of 0 and 1, but for yes and no, by which its cells are read. False when memory runs out. */
bool hz_keep_status_labels(const hz_value_labels *labels, hz_column *column);

#endif
