/* The bytes of a file that may be compressed by gzip, zstd, bzip2 or xz, or be the one table in a zip archive. An Excel
 * workbook, though a zip archive, is left as it is. */
#ifndef HZ_TABLE_SOURCE_DECOMPRESS_H
#define HZ_TABLE_SOURCE_DECOMPRESS_H

#include "table/source/compression/codec.h"
#include "table/source/compression/zip.h"

/* How much text is read at a time; every other buffer is a share of it. The fuzzer reads less, so that its small inputs
 * cross the ends of them all. */
#ifndef HZ_READ_BYTES
#define HZ_READ_BYTES (1 << 18)
#endif

enum { HZ_COMPRESSED_BYTES = HZ_READ_BYTES / 4 };

/* Starts zeroed, and may be closed in any state. */
typedef struct hz_decompressor {
    const char *name;
    const char *compression; /* such as "gzip", or NULL */
    bool opened;
    int file;
    int64_t offset; /* in the file */
    hz_zip *zip;
    const char *member; /* of the zip archive, or NULL */
    const hz_codec *codec;
    hz_codec_stream stream;
    char compressed[HZ_COMPRESSED_BYTES];
} hz_decompressor;

/* `name` is for messages. */
hz_status hz_decompressor_open(hz_decompressor *decompressor, const char *path, const char *name, hz_error *error);
/* `*got` is less than `size` only at the end. */
hz_status hz_decompressor_read(hz_decompressor *decompressor, char *into, size_t size, size_t *got, hz_error *error);
void hz_decompressor_close(hz_decompressor *decompressor);

/* Refuses a file for the cause in errno. */
hz_status hz_refuse_unreadable(const char *name, hz_error *error);

/* Refuses a file that is `what` and needs `library`, which this build lacks. `remedy` is the alternative. */
hz_status hz_refuse_without_library(const char *name, const char *what, const char *library, const char *remedy,
                                    hz_error *error);

#endif
