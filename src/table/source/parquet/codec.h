/* The compression of pages. A codec is a value of Parquet's CompressionCodec. */
#ifndef HZ_TABLE_SOURCE_PARQUET_CODEC_H
#define HZ_TABLE_SOURCE_PARQUET_CODEC_H

#include "table/source/parquet/bytes.h"

enum { HZ_PARQUET_UNCOMPRESSED };

/* Sets `*unusable` to a new string if this build cannot decompress the codec. False when memory runs out. */
bool hz_parquet_check_codec(int64_t codec, char **unusable);

/* The most bytes that `compressed` ones can stand for, so that a damaged size is not allocated. */
uint64_t hz_parquet_largest_size(int64_t codec, size_t compressed);

/* False unless the result is exactly `size` bytes long. */
bool hz_parquet_decompress(int64_t codec, hz_bytes compressed, uint8_t *into, size_t size);

#endif
