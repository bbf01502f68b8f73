#include "table/source/parts/folder.h"

#include "table/limits.h"
#include "table/source/parts/file_names.h"

#include <dirent.h>
#include <errno.h>
#include <sys/stat.h>

typedef struct listing {
    hz_context *context;
    hz_data *data;
    const char *root;
    size_t root_length; /* with one slash */
    size_t first;       /* this folder's first among the data's paths */
} listing;

static hz_status list_folder(const listing *l, const char *folder);

static hz_status unreadable(const listing *l, const char *path) {
    return HZ_REFUSE(&l->context->error, "%s: cannot be read (%s). Check the folder's permissions and links.", path,
                     strerror(errno));
}

/* Markers that say that the part files are not the table. */
static hz_status check_marker(const listing *l, const char *name) {
    if (strcmp(name, "_temporary") == 0 || strncmp(name, ".spark-staging", strlen(".spark-staging")) == 0)
        return HZ_REFUSE(&l->context->error,
                         "%s: holds %s, so the job that writes it has not finished. Wait for it, or run it again.",
                         l->root, name);
    if (strcmp(name, "_delta_log") == 0 || strcmp(name, ".hoodie") == 0)
        return HZ_REFUSE(&l->context->error,
                         "%s: is a Delta Lake or Hudi table, whose part files may still hold deleted rows. Export it "
                         "as plain Parquet.",
                         l->root);
    return HZ_OK;
}

static hz_status add_part(const listing *l, const char *path) {
    hz_error *error = &l->context->error;
    hz_data *data = l->data;
    const char *name = hz_base_name(path), *first = data->paths.count > l->first ? data->paths.items[l->first] : path;
    if (!hz_slice_equal_ignoring_case(hz_extension(name), hz_extension(hz_base_name(first))))
        return HZ_REFUSE(error,
                         "%s: is a folder with files of different kinds (%s, %s), and not the parts of one table. Name "
                         "the files in it.",
                         l->root, first + l->root_length, path + l->root_length);
    if (data->paths.count >= HZ_MAX_FILES)
        return HZ_REFUSE(error, "%s: brings the data files past the limit of %d. Write the table in fewer parts.",
                         l->root, HZ_MAX_FILES);
    char *partition = strndup(path + l->root_length, (size_t)(name - path) - l->root_length);
    bool added = partition && hz_names_add(&data->paths, path) && hz_names_add(&data->partitions, partition);
    free(partition);
    return added ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status visit(const listing *l, const char *path) {
    const char *name = hz_base_name(path);
    if (hz_is_marker_name(name)) return check_marker(l, name);
    struct stat file;
    if (stat(path, &file) != 0) return unreadable(l, path);
    if (S_ISDIR(file.st_mode) && strchr(name + 1, '=')) return list_folder(l, path);
    if (!S_ISREG(file.st_mode))
        return HZ_REFUSE(&l->context->error,
                         "%s: is a folder, and %s in it is neither a part file nor a partition such as year=2020. Name "
                         "the files in it.",
                         l->root, path + l->root_length);
    /* Spark writes an empty file for a part of text without rows. Parquet always has a footer. */
    bool empty = file.st_size == 0 && !hz_slice_equal_ignoring_case(hz_extension(name), hz_slice_of("parquet"));
    if (hz_is_document_name(name))
        hz_log(l->context, HZ_LOG_NOTE, "%s: is taken for a document, and is not read.", path);
    else if (empty)
        hz_log(l->context, HZ_LOG_WARNING, "%s: is empty, and is left out. If it should have rows, copy it again.",
               path);
    else
        return add_part(l, path);
    return HZ_OK;
}

static hz_status list_folder(const listing *l, const char *folder) {
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, versionsort);
    if (count < 0) return unreadable(l, folder);
    hz_status status = HZ_OK;
    for (int i = 0; i < count; i++) {
        char *path = hz_format("%s%s%s", folder, *hz_base_name(folder) ? "/" : "", entries[i]->d_name);
        if (status == HZ_OK) status = path ? visit(l, path) : HZ_NO_MEMORY(&l->context->error);
        free(path);
        free(entries[i]);
    }
    free(entries);
    return status;
}

hz_status hz_list_parts(hz_context *context, const char *folder, hz_data *data) {
    listing l = {context, data, folder, strlen(folder) + (*hz_base_name(folder) != '\0'), data->paths.count};
    HZ_TRY(list_folder(&l, folder));
    if (data->paths.count > l.first) return HZ_OK;
    return HZ_REFUSE(&context->error, "%s: is a folder without data files. Check its name.", folder);
}
