/* Any data to a cohort file, in two scans: one finds how each column can be stored (storage.h), the other stores it.
 * Ragged columns need a third between them, to count their bytes. */
#include "base/options.h"
#include "parallel/collective.h"
#include "table/output/storage.h"

#include <inttypes.h>

enum { BUFFER_BYTES = 32 << 20, MOST_BUFFERED_ROWS = 1 << 16 };

/* This rank's part of the bytes of a ragged column. */
typedef struct byte_range {
    int64_t next, end;
    hz_text buffered;
} byte_range;

typedef struct importer {
    hz_context *context;
    hz_source_set sources;
    hz_storage_choice *choices;
    int64_t own_rows;
    int64_t fault_place; /* of the first fault on this rank */
    char *fault;
    hz_stored_column *columns;
    hz_cohort_file *file;
    char **buffers;    /* by column */
    byte_range *bytes; /* by column */
    size_t buffered, buffer_rows;
    int64_t next_row, end_row;
} importer;

static hz_status classify(void *state, hz_raw_batch *batch, hz_error *error) {
    importer *im = state;
    for (size_t c = 0; c < batch->column_count; c++) {
        const hz_raw_column *column = &batch->columns[c];
        hz_storage_observe(&im->choices[c], column, batch->rows);
        for (size_t row = 0; column->storage == HZ_STORED_TEXT && row < batch->rows; row++) {
            if (column->texts[row].length > HZ_MAX_CELL_BYTES)
                hz_raw_batch_fault(batch, row,
                                   ", column %s: the cell is longer than the limit of %d bytes. Leave the column out.",
                                   hz_source_set_field(&im->sources, c)->name, HZ_MAX_CELL_BYTES);
        }
    }
    im->own_rows += (int64_t)batch->rows;
    for (size_t row = 0; batch->fault_count > 0 && !im->fault && row < batch->rows; row++) {
        im->fault_place = batch->places[row];
        if (batch->faults[row] && !(im->fault = strdup(batch->faults[row]))) return HZ_NO_MEMORY(error);
    }
    return HZ_OK;
}

static hz_status classify_all(importer *im) {
    hz_context *context = im->context;
    size_t count = im->sources.column_count;
    for (bool again = true; again;) {
        for (size_t c = 0; c < count; c++) im->choices[c] = hz_storage_start(&im->sources, c);
        free(im->fault);
        im->fault = NULL;
        im->own_rows = 0;
        HZ_TRY(hz_source_set_scan(&im->sources, classify, im, &again));
    }

    if (!im->fault) return hz_agree(context, HZ_OK);
    return hz_agree(context,
                    hz_place_refuse(&im->sources.data->paths, hz_source_set_true_place(&im->sources, im->fault_place),
                                    im->fault, &context->error));
}

static hz_status count_bytes(void *state, hz_raw_batch *batch, hz_error *error) {
    importer *im = state;
    char buffer[HZ_NUMBER_SIZE];
    for (size_t c = 0; c < batch->column_count; c++)
        for (size_t row = 0; im->columns[c].ragged && row < batch->rows; row++)
            im->bytes[c].end += (int64_t)hz_storage_text(&im->choices[c], batch, c, row, buffer).length;
    return batch->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

static hz_status share_bytes(importer *im) {
    bool ragged = false, again;
    for (size_t c = 0; c < im->sources.column_count; c++) ragged |= im->columns[c].ragged;
    if (ragged) HZ_TRY(hz_source_set_scan(&im->sources, count_bytes, im, &again));
    for (size_t c = 0; c < im->sources.column_count; c++) {
        if (!im->columns[c].ragged) continue;
        im->columns[c].text_bytes = im->bytes[c].end;
        hz_allreduce_counts(im->context, &im->columns[c].text_bytes, 1);
        im->bytes[c].next = hz_exclusive_scan(im->context, im->bytes[c].end);
        im->bytes[c].end += im->bytes[c].next;
    }
    return HZ_OK;
}

static bool allocate_buffers(importer *im) {
    size_t count = im->sources.column_count, row_bytes = 1;
    for (size_t c = 0; c < count; c++) row_bytes += im->columns[c].width;
    im->buffer_rows = hz_smaller(BUFFER_BYTES / row_bytes + 1, MOST_BUFFERED_ROWS);
    for (size_t c = 0; c < count; c++)
        if (!(im->buffers[c] = hz_uninitialized(im->buffer_rows, im->columns[c].width))) return false;
    return true;
}

static hz_status changed_meanwhile(const importer *im, hz_error *error) {
    return HZ_REFUSE(error, "%s: the data changed while they were read. Import them once they are complete.",
                     im->sources.items[0].name);
}

static hz_status flush(importer *im, hz_error *error) {
    if (im->next_row + (int64_t)im->buffered > im->end_row) return changed_meanwhile(im, error);
    for (size_t c = 0; c < im->sources.column_count; c++)
        HZ_TRY(hz_cohort_file_put(im->file, c, im->next_row, im->buffered, im->buffers[c]));
    im->next_row += (int64_t)im->buffered;
    im->buffered = 0;
    return HZ_OK;
}

static hz_status flush_bytes(importer *im, size_t c, hz_error *error) {
    byte_range *range = &im->bytes[c];
    hz_slice bytes = {hz_text_view(&range->buffered), range->buffered.length};
    if (range->buffered.failed) return HZ_NO_MEMORY(error);
    if (range->next + (int64_t)bytes.length > range->end) return changed_meanwhile(im, error);
    HZ_TRY(hz_cohort_file_put_bytes(im->file, c, range->next, bytes));
    range->next += (int64_t)bytes.length;
    hz_text_clear(&range->buffered);
    return HZ_OK;
}

static void store_cell(importer *im, hz_raw_batch *batch, size_t c, size_t row, char *into) {
    const hz_stored_column *stored = &im->columns[c];
    if (stored->storage == HZ_STORED_TEXT) {
        char buffer[HZ_NUMBER_SIZE];
        hz_slice text = hz_storage_text(&im->choices[c], batch, c, row, buffer);
        if (stored->ragged) {
            hz_text_add_bytes(&im->bytes[c].buffered, text.start, text.length);
            int64_t end = im->bytes[c].next + (int64_t)im->bytes[c].buffered.length;
            memcpy(into, &end, sizeof end);
        } else {
            memset(into, 0, stored->width);
            memcpy(into, text.start, hz_smaller(text.length, stored->width));
        }
        return;
    }
    hz_cell cell = hz_raw_cell(&batch->columns[c], row);
    memcpy(into, cell.kind == HZ_CELL_DATE ? &cell.date.day_first : &cell.number, sizeof(double));
}

static hz_status store(void *state, hz_raw_batch *batch, hz_error *error) {
    importer *im = state;
    for (size_t first = 0, count; first < batch->rows; first += count) {
        count = hz_smaller(batch->rows - first, im->buffer_rows - im->buffered);
        for (size_t c = 0; c < batch->column_count; c++)
            for (size_t i = 0; i < count; i++)
                store_cell(im, batch, c, first + i, im->buffers[c] + (im->buffered + i) * im->columns[c].width);
        if ((im->buffered += count) == im->buffer_rows) HZ_TRY(flush(im, error));
    }
    for (size_t c = 0; c < batch->column_count; c++)
        if (im->columns[c].ragged) HZ_TRY(flush_bytes(im, c, error));
    return HZ_OK;
}

static hz_status store_all(importer *im, int64_t rows) {
    hz_context *context = im->context;
    im->next_row = hz_exclusive_scan(context, im->own_rows);
    im->end_row = im->next_row + im->own_rows;
    bool again;
    HZ_TRY(hz_cohort_file_grow(im->file, rows, true));
    HZ_TRY(hz_source_set_scan(&im->sources, store, im, &again));
    hz_status status = flush(im, &context->error);
    for (size_t c = 0; c < im->sources.column_count; c++) again |= im->bytes[c].next != im->bytes[c].end;
    if (status == HZ_OK && (again || im->next_row != im->end_row)) status = changed_meanwhile(im, &context->error);
    return hz_agree(context, status);
}

static hz_status convert(importer *im, const hz_shared_output *output, int64_t *rows) {
    hz_context *context = im->context;
    size_t count = im->sources.column_count;
    im->choices = HZ_NEW(hz_storage_choice, count);
    im->bytes = HZ_NEW(byte_range, count);
    im->columns = HZ_NEW(hz_stored_column, count);
    im->buffers = HZ_NEW(char *, count);
    HZ_TRY(hz_agree_allocated(context, im->choices && im->bytes && im->columns && im->buffers));
    HZ_TRY(classify_all(im));
    HZ_TRY(hz_source_set_count_rows(&im->sources, im->own_rows, rows));
    HZ_TRY(hz_storage_decide(&im->sources, im->choices, *rows, im->columns));
    HZ_TRY(share_bytes(im));
    HZ_TRY(hz_agree_allocated(context, allocate_buffers(im)));
    hz_names inputs = {0};
    hz_status status = hz_source_set_describe(&im->sources, &inputs);
    for (size_t i = 0; i < inputs.count; i++) hz_log(context, HZ_LOG_NOTE, "%s", inputs.items[i]);
    if (status == HZ_OK) status = hz_cohort_file_open(context, output, im->columns, count, &im->file);
    if (status == HZ_OK) status = store_all(im, *rows);
    status = hz_cohort_file_close(im->file, &inputs, status);
    hz_names_clear(&inputs);
    return status;
}

hz_status hz_import(hz_context *context, const hz_data *data, const char *path, const hz_options *options) {
    HZ_TRY(hz_agree(context, hz_options_check(options, (const char *const[]){NULL}, &context->error)));
    importer im = {.context = context};
    hz_shared_output output = {0};
    int64_t rows = 0;
    hz_status status = hz_shared_output_open(context, path, &data->paths, &output);
    if (status == HZ_OK) status = hz_source_set_open(context, data, path, &im.sources);
    if (status == HZ_OK) status = hz_source_set_choose_all(&im.sources);
    if (status == HZ_OK) status = convert(&im, &output, &rows);
    size_t count = im.sources.column_count;
    for (size_t c = 0; im.buffers && c < count; c++) free(im.buffers[c]);
    free(im.buffers);
    free(im.columns);
    for (size_t c = 0; im.bytes && c < count; c++) hz_text_clear(&im.bytes[c].buffered);
    free(im.bytes);
    free(im.choices);
    free(im.fault);
    hz_source_set_close(&im.sources);
    HZ_TRY(hz_shared_output_close(context, &output, status));
    hz_log(context, HZ_LOG_NOTE, "wrote %" PRId64 " rows of %zu columns to %s", rows, count, path);
    return HZ_OK;
}
