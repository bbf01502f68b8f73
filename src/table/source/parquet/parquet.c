/* A rank reads only the row groups that hold its rows, and of those only the pages of
 * the chosen columns, one page of each at a time. */
#include "table/source/parquet/parquet.h"

#include "table/source/decompress.h"
#include "table/source/parquet/cells.h"

#include <fcntl.h>
#include <unistd.h>

static hz_status open_descriptor(hz_data_source *source, hz_error *error) {
    hz_parquet_file *file = source->state;
    file->descriptor = open(source->path, O_RDONLY | O_CLOEXEC);
    return file->descriptor >= 0 ? HZ_OK : hz_refuse_unreadable(source->name, error);
}

static hz_status open_parquet(hz_data_source *source, hz_error *error) {
    hz_parquet_file *file = source->state = HZ_NEW(hz_parquet_file, 1);
    if (!file) return HZ_NO_MEMORY(error);
    HZ_TRY(open_descriptor(source, error));
    hz_status status = hz_parquet_read_footer(source, error);
    close(file->descriptor);
    HZ_TRY(status);
    hz_text_add(&source->description, "Parquet");
    for (size_t i = 0; i < source->field_count; i++)
        if (!source->fields[i].unusable) return HZ_OK;
    return HZ_REFUSE(error, "%s, column %s: %s", source->name, source->fields->name, source->fields->unusable);
}

/* Reads those rows of a group that the scan wants. The file has `before` rows before that group. */
static hz_status read_group(const hz_data_source *source, const hz_row_scan *scan, hz_parquet_pages *pages,
                            const hz_parquet_row_group *group, int64_t before, hz_error *error) {
    hz_raw_batch *batch = scan->batch;
    int64_t first = scan->first > before ? scan->first - before : 0;
    int64_t last = scan->last - before < group->rows ? scan->last - before : group->rows;
    for (size_t c = 0; c < batch->column_count && first < last; c++)
        HZ_TRY(hz_parquet_pages_seek(&pages[c], source, source->chosen[c], group, first, error));
    for (int64_t row = first; row < last; row++) {
        for (size_t c = 0; c < batch->column_count; c++)
            HZ_TRY(hz_parquet_read_cell(&pages[c], batch, &batch->columns[c], batch->rows, error));
        batch->places[batch->rows++] = hz_row_place(source->number, before + row + 1);
        if (batch->rows == batch->capacity || batch->arena_bytes > HZ_BATCH_TEXT_BYTES)
            HZ_TRY(hz_row_scan_deliver(scan, error));
    }
    return HZ_OK;
}

/* A local midnight east of Greenwich falls on the day before in UTC, and the file does not say where it was. */
static hz_status announce_days_in_utc(hz_data_source *source, const hz_parquet_pages *pages, hz_error *error) {
    if (!pages->has_times || !pages->values.column->in_utc) return HZ_OK;
    return hz_source_announce(source, error,
                              "column %s holds times in UTC, whose day is used and may be one off the local day. To "
                              "keep the local day, export the column as dates.",
                              pages->field->name);
}

static hz_status scan_parquet(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    const hz_parquet_file *file = source->state;
    if (scan->first == scan->last) return HZ_OK;
    HZ_TRY(open_descriptor(source, error));
    hz_parquet_pages *pages = HZ_NEW(hz_parquet_pages, scan->batch->column_count);
    hz_status status = pages ? HZ_OK : HZ_NO_MEMORY(error);
    int64_t before = 0;
    for (size_t g = 0; g < file->group_count && status == HZ_OK; before += file->groups[g++].rows)
        status = read_group(source, scan, pages, &file->groups[g], before, error);
    for (size_t c = 0; pages && c < scan->batch->column_count; c++) {
        if (status == HZ_OK) status = announce_days_in_utc(source, &pages[c], error);
        hz_parquet_pages_clear(&pages[c]);
    }
    free(pages);
    close(file->descriptor);
    return status == HZ_OK ? hz_row_scan_deliver(scan, error) : status;
}

static void close_parquet(hz_data_source *source) {
    hz_parquet_file *file = source->state;
    for (size_t g = 0; g < file->group_count; g++) free(file->groups[g].chunks);
    free(file->groups);
    free(file->columns);
}

const hz_reader hz_parquet_reader = {.open = open_parquet, .scan = scan_parquet, .close = close_parquet};
