/* A file that appears whole or not at all: it is written under another name beside its place, then renamed. */
#ifndef HZ_BASE_FILES_OUTPUT_H
#define HZ_BASE_FILES_OUTPUT_H

#include "base/error.h"

#include <stddef.h>

/* Starts zeroed. One rank opens it; others may write to `temporary` by name. */
typedef struct hz_output {
    char *path;
    char *temporary; /* exists and is empty after hz_output_open: write here, without replacing the file */
    char *lock_path;
    int lock;
} hz_output;

/* Call before the work that the file will hold. Refuses a path that is one of `inputs`, is not a regular file, cannot
 * be written, or is being written by another job. What a killed job left behind is taken over. */
hz_status hz_output_open(hz_output *output, const char *path, const char *const *inputs, size_t input_count,
                         hz_error *error);

/* Replaces the temporary file's contents. */
hz_status hz_output_write(const hz_output *output, const void *bytes, size_t length, hz_error *error);

/* Flushes the temporary file to disk and renames it. The path stays locked, and may be written again. */
hz_status hz_output_commit(const hz_output *output, hz_error *error);

/* Removes whatever was not committed, and releases the lock. */
void hz_output_close(hz_output *output);

#endif
