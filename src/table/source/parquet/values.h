/* The values of one page, in any of Parquet's encodings. Each comes out as the bytes of its PLAIN encoding: a boolean
 * as one byte, and a byte array without its length. */
#ifndef HZ_TABLE_SOURCE_PARQUET_VALUES_H
#define HZ_TABLE_SOURCE_PARQUET_VALUES_H

#include "table/source/parquet/file.h"
#include "table/source/parquet/integers.h"

typedef enum hz_parquet_encoding {
    HZ_PARQUET_PLAIN = 0,
    HZ_PARQUET_PLAIN_DICTIONARY = 2,
    HZ_PARQUET_RLE,
    HZ_PARQUET_BIT_PACKED,
    HZ_PARQUET_DELTA_BINARY_PACKED,
    HZ_PARQUET_DELTA_LENGTH_BYTE_ARRAY,
    HZ_PARQUET_DELTA_BYTE_ARRAY,
    HZ_PARQUET_RLE_DICTIONARY,
    HZ_PARQUET_BYTE_STREAM_SPLIT
} hz_parquet_encoding;

/* Starts zeroed but for `column`. */
typedef struct hz_parquet_values {
    const hz_parquet_column *column;
    hz_bytes *dictionary; /* the chunk's */
    size_t dictionary_count, dictionary_capacity;
    hz_parquet_encoding encoding;
    hz_bytes bytes;
    uint64_t used; /* values so far */
    hz_rle_decoder rle;
    hz_delta_decoder deltas, prefixes; /* integers or lengths; the bytes shared with the value before */
    uint8_t *assembled;                /* the last value, if it does not stand whole in the page */
    size_t assembled_length, assembled_capacity;
} hz_parquet_values;

/* Whether hazfit reads a column of this type in this encoding. */
bool hz_parquet_decodes(const hz_parquet_column *column, int64_t encoding);

/* Starts on a page, whose bytes must last while its values are in use. False when memory runs out. */
bool hz_parquet_values_start(hz_parquet_values *values, hz_parquet_encoding encoding, hz_bytes page);

/* The next value, which lasts until the one after it; `failed` if the page is damaged. */
hz_bytes hz_parquet_values_next(hz_parquet_values *values);

void hz_parquet_values_clear(hz_parquet_values *values);

#endif
