/* A Parquet file, as its footer describes it. The rows are split into row groups; a row group holds one chunk for each
 * column; a chunk is a run of pages. Names and numbers follow parquet.thrift of the Apache Parquet format. */
#ifndef HZ_TABLE_SOURCE_PARQUET_FILE_H
#define HZ_TABLE_SOURCE_PARQUET_FILE_H

#include "table/source/parquet/thrift.h"
#include "table/source/source.h"

typedef enum hz_parquet_physical_type {
    HZ_PARQUET_BOOLEAN,
    HZ_PARQUET_INT32,
    HZ_PARQUET_INT64,
    HZ_PARQUET_INT96,
    HZ_PARQUET_FLOAT,
    HZ_PARQUET_DOUBLE,
    HZ_PARQUET_BYTE_ARRAY,
    HZ_PARQUET_FIXED_LEN_BYTE_ARRAY
} hz_parquet_physical_type;

/* What a value's bytes mean. */
typedef enum hz_parquet_logical_type {
    HZ_PARQUET_DECIMAL, /* a signed integer times 10^-scale; the scale of a plain integer is 0 */
    HZ_PARQUET_UNSIGNED,
    HZ_PARQUET_REAL,
    HZ_PARQUET_TIMESTAMP, /* a count of ticks since 1970; those of a date are days */
    HZ_PARQUET_JULIAN_TIMESTAMP,
    HZ_PARQUET_STRING,
    HZ_PARQUET_UUID,
    HZ_PARQUET_BINARY
} hz_parquet_logical_type;

typedef struct hz_parquet_column {
    hz_parquet_physical_type physical;
    hz_parquet_logical_type logical;
    size_t width; /* of a value in bytes; 0 for a byte array */
    bool nullable;
    int scale;
    int64_t ticks_a_day;
    bool in_utc; /* a timestamp that was converted from its time zone */
    size_t leaf; /* its chunk in each row group; HZ_NONE if it is nested */
} hz_parquet_column;

typedef struct hz_parquet_chunk {
    int64_t start, end; /* in the file */
    int64_t codec;
} hz_parquet_chunk;

typedef struct hz_parquet_row_group {
    int64_t rows;
    hz_parquet_chunk *chunks; /* by field */
} hz_parquet_row_group;

/* The reader's state. */
typedef struct hz_parquet_file {
    int descriptor;             /* while the footer or rows are being read */
    hz_parquet_column *columns; /* by field */
    size_t leaf_count;
    hz_parquet_row_group *groups;
    size_t group_count;
} hz_parquet_file;

/* Lists the source's fields and the file's row groups. */
hz_status hz_parquet_read_footer(hz_data_source *source, hz_error *error);

/* Adds a field and its column for each child of the schema's root. `schema` is the footer's list of elements. */
hz_status hz_parquet_read_schema(hz_data_source *source, hz_thrift_field schema, hz_error *error);

/* Reads exactly `size` bytes. */
hz_status hz_parquet_read_at(const hz_data_source *source, int64_t offset, size_t size, void *into, hz_error *error);

#define HZ_PARQUET_DAMAGED(source, cause, error)                                                                       \
    HZ_REFUSE((error), "%s: the Parquet file is truncated or corrupt (%s). Copy or export it again.", (source)->name,  \
              (cause))

#endif
