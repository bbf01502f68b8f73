/* Warnings about columns that were read as the rules say, but perhaps not as the user meant. */
#ifndef HZ_TABLE_COLUMN_WARNINGS_H
#define HZ_TABLE_COLUMN_WARNINGS_H

#include "table/column/convert.h"

/* For column `index` of the finished table. */
void hz_warn_of_column(hz_context *context, const hz_column_reader *reader, const hz_table *table, size_t index);

#endif
