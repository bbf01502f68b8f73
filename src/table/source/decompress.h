/* The bytes of a file that may be compressed by gzip or zstd. */
#ifndef HZ_TABLE_SOURCE_DECOMPRESS_H
#define HZ_TABLE_SOURCE_DECOMPRESS_H

#include "base/text.h"

#include <zlib.h>

/* How much text is read at a time; every other buffer is a share of it. The fuzzer reads less, so that its small inputs
 * cross the ends of them all. */
#ifndef HZ_READ_BYTES
#define HZ_READ_BYTES (1 << 18)
#endif

enum { HZ_COMPRESSED_BYTES = HZ_READ_BYTES / 4 };

/* Starts zeroed, and may be closed in any state. */
typedef struct hz_decompressor {
    const char *name;
    const char *compression; /* "gzip", "zstd" or NULL */
    bool opened;
    int file;
    int64_t offset; /* in the file */
    z_stream gzip;
    void *zstd; /* a ZSTD_DStream */
    bool within_frame;
    size_t used, filled;
    unsigned char compressed[HZ_COMPRESSED_BYTES];
} hz_decompressor;

/* `name` is for messages. */
hz_status hz_decompressor_open(hz_decompressor *decompressor, const char *path, const char *name, hz_error *error);
/* `*got` is less than `size` only at the end. */
hz_status hz_decompressor_read(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error);
void hz_decompressor_close(hz_decompressor *decompressor);

#endif
