#include "table/output/shared_output.h"

#include "parallel/collective.h"

#include <errno.h>
#include <string.h>

static hz_status claim(hz_shared_output *output, const hz_names *inputs, hz_error *error) {
    HZ_TRY(hz_output_open(&output->claim, output->path, inputs ? (const char *const *)inputs->items : NULL,
                          inputs ? inputs->count : 0, error));
    return (output->temporary = strdup(output->claim.temporary)) ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_shared_output_open(hz_context *context, const char *path, const hz_names *inputs,
                                hz_shared_output *output) {
    output->path = path;
    HZ_TRY(hz_agree(context, hz_is_root(context) ? claim(output, inputs, &context->error) : HZ_OK));
    return hz_broadcast_string(context, &output->temporary);
}

hz_status hz_shared_output_close(hz_context *context, hz_shared_output *output, hz_status status) {
    if (status == HZ_OK)
        status = hz_agree(context, hz_is_root(context) ? hz_output_commit(&output->claim, &context->error) : HZ_OK);
    hz_output_close(&output->claim);
    free(output->temporary);
    *output = (hz_shared_output){0};
    return status;
}

hz_status hz_shared_output_failed(const hz_shared_output *output, hz_error *error) {
    return HZ_FAIL(error, HZ_FAILURE,
                   "%s: writing failed (%s); an earlier file of that name is unchanged. "
                   "Free some space, or write to another folder that all nodes share.",
                   output->path, strerror(errno != 0 ? errno : EIO));
}
