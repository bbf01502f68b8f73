/* An output that the root claims and all ranks write. */
#ifndef HZ_TABLE_OUTPUT_SHARED_OUTPUT_H
#define HZ_TABLE_OUTPUT_SHARED_OUTPUT_H

#include "base/files/output.h"
#include "parallel/context.h"

/* Starts zeroed. */
typedef struct hz_shared_output {
    hz_output claim;
    const char *path;
    char *temporary;
} hz_shared_output;

/* `inputs` may be NULL. */
hz_status hz_shared_output_open(hz_context *context, const char *path, const hz_names *inputs,
                                hz_shared_output *output);
/* Publishes the file if `status` (the same on every rank) is HZ_OK, and returns the outcome. */
hz_status hz_shared_output_close(hz_context *context, hz_shared_output *output, hz_status status);
/* Not collective: the failure that errno describes. */
hz_status hz_shared_output_failed(const hz_shared_output *output, hz_error *error);

#endif
