/* Parquet's two encodings of integers, decoded one at a time. Damage is remembered in `bytes.failed`. */
#ifndef HZ_TABLE_SOURCE_PARQUET_INTEGERS_H
#define HZ_TABLE_SOURCE_PARQUET_INTEGERS_H

#include "table/source/parquet/bytes.h"

/* The RLE/bit-packing hybrid: runs that either repeat one integer or pack several. Set `bytes` and `width` to start. */
typedef struct hz_rle_decoder {
    hz_bytes bytes;
    unsigned width; /* in bits, at most 32 */
    /* The current run. */
    bool repeats;
    uint64_t length, used, repeated;
    hz_bytes packed;
} hz_rle_decoder;

uint64_t hz_rle_next(hz_rle_decoder *decoder);

/* DELTA_BINARY_PACKED: a first integer, then blocks of differences. A block holds its least difference, and miniblocks
 * that pack the excess over it, each in a width of its own. Sums wrap around. */
typedef struct hz_delta_decoder {
    hz_bytes bytes;
    uint64_t miniblocks, miniblock_length; /* in each block */
    uint64_t left, next;                   /* how many integers are unread, and the first of them */
    /* The current block and miniblock. */
    uint64_t least, used;
    hz_bytes widths, packed;
    unsigned width;
} hz_delta_decoder;

/* Starts on the integers with which `bytes` begin, and moves `bytes` past them. */
hz_delta_decoder hz_delta_start(hz_bytes *bytes);
uint64_t hz_delta_next(hz_delta_decoder *decoder);

/* Integer number `index` of those packed in `width` bits each, lowest bit first. It must lie within `packed`. */
uint64_t hz_unpack_bits(hz_bytes packed, uint64_t index, unsigned width);

#endif
