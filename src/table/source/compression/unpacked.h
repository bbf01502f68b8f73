/* A compressed file, decompressed into memory for a reader that has to move about in it. */
#ifndef HZ_TABLE_SOURCE_COMPRESSION_UNPACKED_H
#define HZ_TABLE_SOURCE_COMPRESSION_UNPACKED_H

#include "base/text.h"

/* Starts zeroed, and may be closed in any state. */
typedef struct hz_unpacked_file {
    int descriptor;
    char path[32]; /* by which this process can open it; empty if there is none */
} hz_unpacked_file;

/* `name` is for messages. The data's `file_count` files share the limit on memory equally. */
hz_status hz_unpack(const char *path, const char *name, size_t file_count, hz_unpacked_file *unpacked, hz_error *error);
void hz_unpacked_close(hz_unpacked_file *unpacked);

#endif
