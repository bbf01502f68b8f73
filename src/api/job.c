#include "api/job.h"

#include "parallel/collective.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool hz_list_inputs(const hz_names *files, const hz_model *model, hz_names *inputs) {
    return hz_names_copy(inputs, files) && hz_names_add(inputs, model->path);
}

/* The empty temporary file is removed until it is needed, so that a job that is killed leaves none. */
hz_status hz_claim_output(hz_output *output, const char *path, const hz_names *inputs, hz_error *error) {
    HZ_TRY(hz_output_open(output, path, (const char *const *)inputs->items, inputs->count, error));
    unlink(output->temporary);
    return HZ_OK;
}

bool hz_same_place(const char *path, const char *other) {
    const char *name = basename(path), *other_name = basename(other);
    char *folder = hz_format("%.*s.", (int)(name - path), path);
    char *other_folder = hz_format("%.*s.", (int)(other_name - other), other);
    struct stat a, b;
    bool same = strcmp(name, other_name) == 0 && folder && other_folder && stat(folder, &a) == 0 &&
                stat(other_folder, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
    free(folder);
    free(other_folder);
    return same;
}

hz_status hz_keep_warnings(hz_context *context, hz_names *kept) {
    size_t count = context->warnings.count;
    hz_broadcast(context, &count, sizeof count);
    bool copied = true;
    for (size_t i = 0; i < count; i++) {
        char warning[HZ_MESSAGE_SIZE] = "";
        if (hz_is_root(context)) strncpy(warning, context->warnings.items[i], sizeof warning - 1);
        hz_broadcast(context, warning, sizeof warning);
        copied = copied && hz_names_add(kept, warning);
    }
    return hz_agree_allocated(context, copied);
}
