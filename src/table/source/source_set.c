#include "table/source/source_set.h"

#include "parallel/collective.h"
#include "table/source/format.h"
#include "table/source/parts/partition.h"

#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>

enum { COPIED_BYTES = 1 << 16, ROWS_BETWEEN_REPORTS = 1 << 20 };

static hz_status copy_pipe(const hz_data_source *source, FILE *pipe, FILE *copy, hz_error *error) {
    char bytes[COPIED_BYTES];
    for (size_t count = sizeof bytes; pipe && copy && count == sizeof bytes && !ferror(copy);)
        (void)fwrite(bytes, 1, count = fread(bytes, 1, sizeof bytes, pipe), copy);
    if (!pipe || ferror(pipe))
        return HZ_REFUSE(error, "%s: cannot be read (%s). Check the file's name.", source->name, strerror(errno));
    if (copy && !ferror(copy) && fflush(copy) == 0) return HZ_OK;
    return HZ_FAIL(error, HZ_FAILURE,
                   "%s: writing its copy beside the output failed (%s). Free some space or write elsewhere.",
                   source->name, strerror(errno));
}

static hz_status spool_pipe(hz_data_source *source, const char *output, hz_error *error) {
    if (!output)
        return HZ_REFUSE(error,
                         "%s: is a pipe, which can be read only once. Keep it first with 'hazfit import - -o "
                         "cohort.h5', and give that file.",
                         source->name);
    char *path = hz_format("%s.pipe%zu", output, source->number + 1);
    hz_status status = path ? hz_output_open(&source->spool, path, NULL, 0, error) : HZ_NO_MEMORY(error);
    free(path);
    HZ_TRY(status);
    (void)chmod(source->spool.temporary, S_IRUSR | S_IWUSR);
    FILE *pipe = strcmp(source->name, "-") == 0 ? stdin : fopen(source->path, "rbe");
    FILE *copy = pipe ? fopen(source->spool.temporary, "wbe") : NULL;
    status = copy_pipe(source, pipe, copy, error);
    if (pipe && pipe != stdin) (void)fclose(pipe);
    if (copy) (void)fclose(copy);
    HZ_TRY(status);
    return (source->spool_path = strdup(source->spool.temporary)) ? HZ_OK : HZ_NO_MEMORY(error);
}

/* Only the root looks, since other ranks do not have its standard input. */
static hz_status locate(hz_context *context, hz_data_source *source, const char *output) {
    struct stat file;
    source->path = source->name = source->data->paths.items[source->number];
    bool piped = hz_is_root(context) &&
                 (strcmp(source->name, "-") == 0 || (stat(source->path, &file) == 0 && !S_ISREG(file.st_mode)));
    if (!hz_any(context, piped)) return HZ_OK;
    HZ_TRY(hz_agree(context, piped ? spool_pipe(source, output, &context->error) : HZ_OK));
    HZ_TRY(hz_broadcast_string(context, &source->spool_path));
    source->path = source->spool_path;
    return HZ_OK;
}

static hz_status open_file(hz_data_source *source, hz_error *error) {
    HZ_TRY(hz_recognize(source, error));
    const char *compression = source->must_unpack;
    if (compression) {
        HZ_TRY(hz_unpack(source->path, source->name, source->data->paths.count, &source->unpacked, error));
        source->path = source->unpacked.path;
        HZ_TRY(hz_recognize(source, error));
    }
    HZ_TRY(source->reader->open(source, error));
    if (compression) hz_text_printf(&source->description, ", %s", compression);
    if (source->reader->labels_only) return HZ_OK;
    return hz_add_partition_columns(source, source->data->partitions.items[source->number], error);
}

static hz_status open_source(hz_context *context, hz_data_source *source, const char *output) {
    if (source->data->paths.count == 0) {
        source->name = "the data in memory";
        source->reader = &hz_memory_reader;
        return hz_agree(context, source->reader->open(source, &context->error));
    }
    HZ_TRY(locate(context, source, output));
    HZ_TRY(hz_agree(context, open_file(source, &context->error)));
    return context->ranks > 1 && source->reader->share ? source->reader->share(context, source) : HZ_OK;
}

static hz_status apply_catalogue(const hz_source_set *sources, hz_data_source *catalogue, hz_error *error) {
    bool used = false;
    for (hz_data_source *source = sources->items; source < sources->items + sources->count; source++)
        for (hz_field *field = source->fields; field < source->fields + source->field_count; field++)
            for (size_t set = 0; field->label_set && set < catalogue->field_count; set++) {
                if (!hz_slice_equal_ignoring_case(hz_slice_of(field->label_set),
                                                  hz_slice_of(catalogue->fields[set].name)))
                    continue;
                if (!hz_value_labels_add_all(&field->labels, &catalogue->fields[set].labels))
                    return HZ_NO_MEMORY(error);
                used = true;
            }
    return used ? HZ_OK
                : hz_source_announce(catalogue, error, "labels no column of the data. Check that it belongs to them.");
}

hz_status hz_source_set_open(hz_context *context, const hz_data *data, const char *output, hz_source_set *sources) {
    size_t count = hz_larger(data->paths.count, 1);
    *sources = (hz_source_set){.context = context,
                               .data = data,
                               .items = HZ_NEW(hz_data_source, count),
                               .catalogues = HZ_NEW(hz_data_source, count)};
    HZ_TRY(hz_agree_allocated(context, sources->items && sources->catalogues));
    for (size_t number = 0; number < count; number++) {
        hz_data_source *source = &sources->items[sources->count++];
        *source = (hz_data_source){.data = data, .number = number};
        HZ_TRY(open_source(context, source, output));
        if (source->reader->labels_only)
            sources->catalogues[sources->catalogue_count++] = sources->items[--sources->count];
    }
    if (sources->count == 0)
        return HZ_REFUSE(&context->error, "%s: is a catalogue of labels, and has no rows. Name its data set as well.",
                         sources->catalogues[0].name);
    for (size_t i = 0; i < sources->catalogue_count; i++)
        HZ_TRY(hz_agree(context, apply_catalogue(sources, &sources->catalogues[i], &context->error)));
    return HZ_OK;
}

static void close_source(hz_data_source *source) {
    if (source->state && source->reader->close) source->reader->close(source);
    for (size_t i = 0; i < source->field_count; i++) {
        free(source->fields[i].name);
        free(source->fields[i].unusable);
        free(source->fields[i].label_set);
        hz_value_labels_clear(&source->fields[i].labels);
    }
    hz_output_close(&source->spool);
    hz_unpacked_close(&source->unpacked);
    hz_text_clear(&source->description);
    hz_names_clear(&source->warnings);
    free(source->spool_path);
    free(source->state);
    free(source->fields);
    free(source->chosen);
}

void hz_source_set_close(hz_source_set *sources) {
    for (size_t i = 0; i < sources->count; i++) close_source(&sources->items[i]);
    for (size_t i = 0; i < sources->catalogue_count; i++) close_source(&sources->catalogues[i]);
    for (size_t i = 0; sources->labels && i < sources->column_count; i++) hz_value_labels_clear(&sources->labels[i]);
    hz_raw_batch_free(sources->batch);
    free(sources->labels);
    free(sources->items);
    free(sources->catalogues);
    *sources = (hz_source_set){0};
}

static hz_status scan_source(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    hz_raw_batch *batch = scan->batch;
    for (size_t c = 0; c < batch->column_count; c++) {
        const hz_field *field = &source->fields[source->chosen[c]];
        batch->columns[c].storage = field->storage;
        batch->columns[c].marks = field->marks;
    }
    hz_raw_batch_empty(batch);
    batch->recoded = false;
    hz_status status = source->reader->scan(source, scan, error);
    source->recoded |= batch->recoded;
    return status;
}

/* Wraps a consumer, to log the progress of a scan. */
typedef struct progress {
    hz_context *context;
    const hz_data_source *source;
    size_t rows;
    hz_batch_consumer *consume;
    void *state;
} progress;

static hz_status report_and_consume(void *state, hz_raw_batch *batch, hz_error *error) {
    progress *p = state;
    size_t reports = p->rows / ROWS_BETWEEN_REPORTS;
    if ((p->rows += batch->rows) / ROWS_BETWEEN_REPORTS > reports)
        hz_log(p->context, HZ_LOG_PROGRESS, "reading %s: about %zu million rows", p->source->name,
               (reports + 1) * (size_t)p->context->ranks);
    return p->consume(p->state, batch, error);
}

hz_status hz_source_set_sample(hz_source_set *sources, int64_t rows, hz_batch_consumer *consume, void *state) {
    hz_context *context = sources->context;
    progress p = {.context = context, .consume = consume, .state = state};
    hz_row_scan scan = {
        .last = rows, .sampling = true, .batch = sources->batch, .consume = report_and_consume, .state = &p};
    hz_status status = HZ_OK;
    /* Spark's first part file is often without rows. */
    for (size_t i = 0; hz_is_root(context) && i < sources->count && p.rows == 0 && status == HZ_OK; i++) {
        p.source = &sources->items[i];
        status = scan_source(&sources->items[i], &scan, &context->error);
    }
    return hz_agree(context, status);
}

/* Where a rank starts in one file, of which `before` rows precede. Ranks start at whole blocks, so that rows which are
 * counted exactly never have to move. INT64_MAX is the file's end. */
static int64_t start_in(const hz_source_set *sources, const hz_data_source *source, int64_t before, int rank) {
    int64_t total = 0;
    for (size_t i = 0; i < sources->count; i++) total += sources->items[i].rows;
    if (rank == 0) return 0;
    int64_t blocks = (total + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    int64_t row = hz_partition_start(blocks, sources->context->ranks, rank) * HZ_BLOCK_ROWS - before;
    return row >= source->rows ? INT64_MAX : row > 0 ? row : 0;
}

hz_status hz_source_set_scan(hz_source_set *sources, hz_batch_consumer *consume, void *state, bool *again) {
    hz_context *context = sources->context;
    progress p = {.context = context, .consume = consume, .state = state};
    hz_row_scan scan = {.batch = sources->batch, .consume = report_and_consume, .state = &p};
    hz_status status = HZ_OK;
    int64_t before = 0;
    for (size_t i = 0; i < sources->count && status == HZ_OK; before += sources->items[i++].rows) {
        hz_data_source *source = &sources->items[i];
        scan.first = start_in(sources, source, before, context->rank);
        scan.last =
            context->rank + 1 == context->ranks ? INT64_MAX : start_in(sources, source, before, context->rank + 1);
        p.source = source;
        status = scan_source(source, &scan, &context->error);
    }
    HZ_TRY(hz_agree(context, status));
    *again = false;
    for (size_t i = 0; i < sources->count; i++) {
        hz_data_source *source = &sources->items[i];
        if (source->reader->verify) HZ_TRY(source->reader->verify(context, source, again));
    }
    return HZ_OK;
}

int64_t hz_source_set_true_place(const hz_source_set *sources, int64_t place) {
    size_t file = hz_place_file(place), item = hz_smaller(file, sources->count - 1);
    while (item > 0 && sources->items[item].number > file) item--;
    return place + sources->items[item].place_offset;
}

hz_status hz_source_set_describe(hz_source_set *sources, hz_names *lines) {
    bool allocated = true;
    for (size_t i = 0; i < sources->count + sources->catalogue_count; i++) {
        const hz_data_source *source =
            i < sources->count ? &sources->items[i] : &sources->catalogues[i - sources->count];
        bool recoded = hz_any(sources->context, source->recoded);
        if (recoded)
            hz_log(sources->context, HZ_LOG_NOTE,
                   "%s: is not UTF-8, and is read as Windows-1252. If its letters come out wrong, give --encoding.",
                   source->name);
        for (size_t w = 0; w < source->warnings.count; w++)
            hz_log(sources->context, HZ_LOG_WARNING, "%s: %s", source->name, source->warnings.items[w]);
        char *line =
            hz_format("%s: %s%s", source->name, hz_text_view(&source->description), recoded ? ", Windows-1252" : "");
        allocated = allocated && line && hz_names_add(lines, line);
        free(line);
    }
    return hz_agree_allocated(sources->context, allocated);
}

hz_status hz_source_set_count_rows(const hz_source_set *sources, int64_t own_rows, int64_t *rows) {
    *rows = own_rows;
    hz_allreduce_counts(sources->context, rows, 1);
    if (*rows > 0) return HZ_OK;
    return HZ_REFUSE(&sources->context->error, "%s: has column names but no rows of data. Export the data again.",
                     sources->items[0].name);
}
