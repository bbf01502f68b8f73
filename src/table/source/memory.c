/* Columns in the caller's memory. Each rank has its own rows, so there is nothing to share out. */
#include "parallel/collective.h"
#include "table/source/source.h"

static hz_status open_memory(hz_data_source *source, hz_error *error) {
    const hz_data *data = source->data;
    for (size_t i = 0; i < data->names.count; i++) {
        hz_field *field;
        HZ_TRY(hz_add_field(source, hz_slice_of(data->names.items[i]), &field, error));
        field->is_string = data->columns[i].texts != NULL;
        if (field->is_string) field->storage = HZ_STORED_TEXT;
    }
    hz_text_add(&source->description, "columns");
    return HZ_OK;
}

static void copy_cells(const hz_memory_column *from, size_t first, hz_raw_batch *batch, hz_raw_column *column) {
    if (from->numbers) {
        memcpy(column->numbers, from->numbers + first, batch->rows * sizeof(double));
        return;
    }
    for (size_t i = 0; i < batch->rows; i++) {
        const char *text = from->texts[first + i];
        column->texts[i] = hz_raw_batch_clean(batch, hz_slice_of(text ? text : ""));
    }
}

static hz_status scan_memory(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    hz_raw_batch *batch = scan->batch;
    size_t rows = scan->sampling ? hz_smaller(source->data->rows, (size_t)scan->last) : source->data->rows;
    for (size_t first = 0; first < rows; first += batch->capacity) {
        hz_row_scan_number_rows(source, scan, (int64_t)first, hz_smaller(batch->capacity, rows - first));
        for (size_t c = 0; c < batch->column_count; c++)
            copy_cells(&source->data->columns[source->chosen[c]], first, batch, &batch->columns[c]);
        HZ_TRY(hz_row_scan_deliver(scan, error));
    }
    return HZ_OK;
}

static hz_status verify_memory(hz_context *context, hz_data_source *source, bool *again) {
    (void)again;
    source->place_offset = hz_exclusive_scan(context, (int64_t)source->data->rows);
    return HZ_OK;
}

const hz_reader hz_memory_reader = {.open = open_memory, .scan = scan_memory, .verify = verify_memory};
