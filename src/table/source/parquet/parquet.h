/* Flat tables in Apache Parquet. */
#ifndef HZ_TABLE_SOURCE_PARQUET_PARQUET_H
#define HZ_TABLE_SOURCE_PARQUET_PARQUET_H

#include "table/source/source.h"

extern const hz_reader hz_parquet_reader;

#endif
