/* From Parquet's values to the cells of a batch. */
#ifndef HZ_TABLE_SOURCE_PARQUET_CELLS_H
#define HZ_TABLE_SOURCE_PARQUET_CELLS_H

#include "table/source/parquet/pages.h"

/* Reads the next value into `row` of a column of the batch. Rows are filled in order, from 0. */
hz_status hz_parquet_read_cell(hz_parquet_pages *pages, hz_raw_batch *batch, hz_raw_column *into, size_t row,
                               hz_error *error);

#endif
