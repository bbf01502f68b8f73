#include "table/data.h"

#include "base/options.h"
#include "parallel/collective.h"
#include "table/limits.h"
#include "table/source/parts/folder.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Each may be given by its name or as itself. */
static const char *const separators[] = {"comma", "semicolon", "tab", "bar", "spaces", ",", ";", "\t", "|", " ", NULL};
static const char *const decimals[] = {"point", "comma", ".", ",", NULL};

const char *hz_separator_name(char separator) {
    size_t named = HZ_COUNT(separators) / 2, i = 0;
    while (i + 1 < named && separators[named + i][0] != separator) i++;
    return separators[i];
}

static hz_status read_mark(const hz_options *options, const char *name, const char *const *spellings, size_t named,
                           char *mark, hz_error *error) {
    const char *value = hz_options_get(options, name);
    if (!value) return HZ_OK;
    for (size_t i = 0; spellings[i]; i++)
        if (strcmp(value, spellings[i]) == 0) *mark = spellings[named + i % named][0];
    if (*mark) return HZ_OK;
    return HZ_REFUSE(error, "--%s '%.40s' is not known. Did you mean '%s'?", name, value,
                     hz_nearest(value, spellings, named));
}

static hz_status read_options(const hz_options *options, hz_read_options *read, hz_error *error) {
    static const char *const known[] = {"encoding", "separator", "decimal", "sheet", NULL};
    HZ_TRY(hz_options_check(options, known, error));
    HZ_TRY(read_mark(options, "separator", separators, HZ_COUNT(separators) / 2, &read->separator, error));
    HZ_TRY(read_mark(options, "decimal", decimals, HZ_COUNT(decimals) / 2, &read->decimal, error));
    const char *sheet = hz_options_get(options, "sheet");
    if (sheet && !(read->sheet = strdup(sheet))) return HZ_NO_MEMORY(error);
    const char *encoding = hz_options_get(options, "encoding");
    if (!encoding) return HZ_OK;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return HZ_REFUSE(error, "--encoding '%.40s' is not known. 'iconv --list' prints the names.", encoding);
    iconv_close(converter);
    return (read->encoding = strdup(encoding)) ? HZ_OK : HZ_NO_MEMORY(error);
}

/* `seen` describes the files before this one, and gets this one's description. */
static hz_status check_file(const hz_names *paths, size_t index, struct stat *seen, hz_error *error) {
    const char *path = paths->items[index];
    if (strcmp(path, "-") == 0) return HZ_OK;
    if (stat(path, &seen[index]) != 0 || access(path, R_OK) != 0)
        return HZ_REFUSE(error, "%s: cannot be read (%s). Check the file's name.", path, strerror(errno));
    for (size_t i = 0; i < index; i++)
        if (seen[i].st_dev == seen[index].st_dev && seen[i].st_ino == seen[index].st_ino)
            return HZ_REFUSE(error, "%s: is the same file as %s, so its subjects would count twice. Give it once.",
                             path, paths->items[i]);
    return HZ_OK;
}

static hz_status list_files(hz_context *context, hz_data *data, const char *const *paths, size_t count) {
    hz_error *error = &context->error;
    if (count == 0) return HZ_REFUSE(error, "no data file is given. Name one or more.");
    for (size_t i = 0; i < count; i++) {
        struct stat file;
        if (count <= HZ_MAX_FILES && strcmp(paths[i], "-") != 0 && stat(paths[i], &file) == 0 && S_ISDIR(file.st_mode))
            HZ_TRY(hz_list_parts(context, paths[i], data));
        else if (!hz_names_add(&data->paths, paths[i]) || !hz_names_add(&data->partitions, ""))
            return HZ_NO_MEMORY(error);
    }
    count = data->paths.count;
    if (count > HZ_MAX_FILES)
        return HZ_REFUSE(error, "%zu data files are more than the limit of %d. Import them in groups first.", count,
                         HZ_MAX_FILES);
    struct stat *seen = HZ_NEW(struct stat, count);
    hz_status status = seen ? HZ_OK : HZ_NO_MEMORY(error);
    for (size_t i = 0; i < count && status == HZ_OK; i++) status = check_file(&data->paths, i, seen, error);
    free(seen);
    return status;
}

/* Gives every rank the root's names. */
static hz_status broadcast_names(hz_context *context, hz_names *names) {
    size_t count = names->count;
    hz_broadcast(context, &count, sizeof count);
    HZ_TRY(hz_agree_allocated(context, hz_reserve(&names->items, &names->capacity, count, sizeof(char *))));
    names->count = count;
    for (size_t i = 0; i < count; i++) HZ_TRY(hz_broadcast_string(context, &names->items[i]));
    return HZ_OK;
}

hz_status hz_data_create(hz_context *context, size_t rows, hz_data **data) {
    *data = HZ_NEW(hz_data, 1);
    hz_status status = hz_agree_allocated(context, *data != NULL);
    if (status == HZ_OK) {
        (*data)->rows = rows;
        return HZ_OK;
    }
    free(*data);
    *data = NULL;
    return status;
}

hz_status hz_data_open(hz_context *context, const char *const *paths, size_t count, const hz_options *options,
                       hz_data **data) {
    HZ_TRY(hz_data_create(context, 0, data));
    hz_status status = read_options(options, &(*data)->options, &context->error);
    if (status == HZ_OK && hz_is_root(context)) status = list_files(context, *data, paths, count);
    status = hz_agree(context, status);
    if (status == HZ_OK) status = broadcast_names(context, &(*data)->paths);
    if (status == HZ_OK) status = broadcast_names(context, &(*data)->partitions);
    if (status == HZ_OK) return HZ_OK;
    hz_data_free(*data);
    *data = NULL;
    return status;
}

static hz_status add_column(hz_data *data, const char *name, hz_memory_column column, hz_error *error) {
    if (data->paths.count > 0)
        return HZ_REFUSE(error, "columns cannot be added to data from files. Start with hz_data_create.");
    if (!name || (data->rows > 0 && !column.numbers && !column.texts))
        return HZ_REFUSE(error, "a column's name or values are NULL. Give both.");
    if (hz_names_find(&data->names, name) != HZ_NONE)
        return HZ_REFUSE(error, "column '%s' is added twice. Give each column its own name.", name);
    if (!hz_reserve(&data->columns, &data->column_capacity, data->names.count + 1, sizeof column))
        return HZ_NO_MEMORY(error);
    data->columns[data->names.count] = column;
    return hz_names_add(&data->names, name) ? HZ_OK : HZ_NO_MEMORY(error);
}

hz_status hz_data_add_numbers(hz_context *context, hz_data *data, const char *name, const double *values) {
    return hz_agree(context, add_column(data, name, (hz_memory_column){.numbers = values}, &context->error));
}

hz_status hz_data_add_text(hz_context *context, hz_data *data, const char *name, const char *const *values) {
    return hz_agree(context, add_column(data, name, (hz_memory_column){.texts = values}, &context->error));
}

void hz_data_free(hz_data *data) {
    if (!data) return;
    hz_names_clear(&data->paths);
    hz_names_clear(&data->partitions);
    hz_names_clear(&data->names);
    free(data->options.sheet);
    free(data->options.encoding);
    free(data->columns);
    free(data);
}

const hz_names *hz_data_paths(const hz_data *data) {
    return &data->paths;
}
