/* Reading from a run of bytes that may be damaged. */
#ifndef HZ_TABLE_SOURCE_PARQUET_BYTES_H
#define HZ_TABLE_SOURCE_PARQUET_BYTES_H

#include "base/memory.h"

/* The bytes that are still unread. A read past their end yields nothing and is remembered, so a caller checks once. */
typedef struct hz_bytes {
    const uint8_t *at;
    size_t left;
    bool failed;
} hz_bytes;

static inline void hz_bytes_fail(hz_bytes *bytes) {
    bytes->left = 0;
    bytes->failed = true;
}

/* Splits off the next `count` bytes. */
static inline hz_bytes hz_bytes_take(hz_bytes *bytes, uint64_t count) {
    if (count > bytes->left) hz_bytes_fail(bytes);
    if (bytes->failed || count == 0) return (hz_bytes){bytes->at, 0, bytes->failed};
    bytes->at += count;
    bytes->left -= count;
    return (hz_bytes){bytes->at - count, count, false};
}

/* An unsigned little-endian integer of at most 8 bytes. */
static inline uint64_t hz_bytes_integer(hz_bytes *bytes, size_t width) {
    hz_bytes taken = hz_bytes_take(bytes, width);
    uint64_t value = 0;
    for (size_t i = 0; i < taken.left; i++) value |= (uint64_t)taken.at[i] << 8 * i;
    return value;
}

/* ULEB128: seven bits a byte, lowest first; the top bit says that more follow. */
static inline uint64_t hz_bytes_varint(hz_bytes *bytes) {
    uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
        uint64_t byte = hz_bytes_integer(bytes, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80) return value;
    }
    hz_bytes_fail(bytes);
    return 0;
}

/* A varint in which 0, 1, 2, 3, ... stand for 0, -1, 1, -2, ... */
static inline int64_t hz_bytes_zigzag(hz_bytes *bytes) {
    uint64_t value = hz_bytes_varint(bytes);
    return (int64_t)(value >> 1 ^ -(value & 1));
}

#endif
