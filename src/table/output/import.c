/* Any data to a cohort file, in two scans: one finds how each column can be stored, the other stores it. Without a
 * model nothing may be decided, so a column becomes numbers or dates only if that loses nothing. Otherwise it stays
 * text, and is read later just as the original would be. */
#include "base/options.h"
#include "parallel/collective.h"
#include "table/output/cohort_file.h"
#include "table/source/source_set.h"

#include <inttypes.h>
#include <math.h>

enum { BUFFER_BYTES = 32 << 20, MOST_BUFFERED_ROWS = 1 << 16, ISO_LENGTH = 10, SPELLED_WIDTH = 24 };

/* What the first scan learns of a column. Each is a maximum over a column's cells, so ranks combine them in one step.
 */
enum {
    HAS_NUMBERS,
    HAS_DATES,
    HAS_TEXT,
    WIDTH,
    PADDED, /* a number such as 1.10, which as an identifier differs from 1.1 */
    MOST_DECIMALS,
    FEWEST_DECIMALS, /* negated */
    TRAITS
};

typedef struct importer {
    hz_context *context;
    hz_source_set sources;
    double (*traits)[TRAITS];
    int64_t own_rows;
    int64_t fault_place; /* of the first fault on this rank */
    char *fault;
    hz_stored_column *columns;
    hz_cohort_file *file;
    char **buffers; /* by column */
    size_t buffered, buffer_rows;
    int64_t next_row, end_row;
} importer;

static void raise_to(double *trait, double value) {
    if (value > *trait) *trait = value;
}

static void classify_decimals(hz_slice text, double *traits) {
    size_t mark = text.length;
    while (mark > 0 && hz_is_digit(text.start[mark - 1])) mark--;
    if (mark == 0 || (text.start[mark - 1] != '.' && text.start[mark - 1] != ',')) return;
    double decimals = (double)(text.length - mark);
    raise_to(&traits[PADDED], decimals > 1 && text.start[text.length - 1] == '0');
    raise_to(&traits[MOST_DECIMALS], decimals);
    raise_to(&traits[FEWEST_DECIMALS], -decimals);
}

static bool is_iso_date(hz_slice text, const hz_cell *cell) {
    return cell->date_form == HZ_DATE_WHOLE && text.length == ISO_LENGTH && text.start[4] == '-' &&
           hz_is_digit(text.start[0]) && hz_is_digit(text.start[5]) && text.start[7] == '-';
}

static void classify_text(hz_slice text, hz_marks marks, double *traits) {
    raise_to(&traits[WIDTH], (double)text.length);
    if (traits[HAS_TEXT] > 0) return;
    hz_cell cell = hz_cell_from_text(text, marks);
    if (cell.kind == HZ_CELL_MISSING) return;
    bool number = cell.number_form == HZ_NUMBER_PLAIN && !hz_looks_like_code(text);
    if (number) classify_decimals(text, traits);
    traits[number ? HAS_NUMBERS : is_iso_date(text, &cell) ? HAS_DATES : HAS_TEXT] = 1;
}

static hz_status classify(void *state, hz_raw_batch *batch, hz_error *error) {
    importer *im = state;
    for (size_t c = 0; c < batch->column_count; c++) {
        const hz_raw_column *column = &batch->columns[c];
        if (column->storage != HZ_STORED_TEXT) {
            im->traits[c][column->storage == HZ_STORED_DATES ? HAS_DATES : HAS_NUMBERS] = 1;
            raise_to(&im->traits[c][WIDTH], SPELLED_WIDTH);
            continue;
        }
        for (size_t row = 0; row < batch->rows; row++) {
            classify_text(column->texts[row], column->marks, im->traits[c]);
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
        memset(im->traits, 0, count * sizeof *im->traits);
        for (size_t c = 0; c < count; c++) im->traits[c][FEWEST_DECIMALS] = -INFINITY;
        free(im->fault);
        im->fault = NULL;
        im->own_rows = 0;
        HZ_TRY(hz_source_set_scan(&im->sources, classify, im, &again));
    }
    hz_allreduce_max(context, im->traits[0], count * TRAITS);
    if (!im->fault) return hz_agree(context, HZ_OK);
    return hz_agree(context,
                    hz_place_refuse(&im->sources.data->paths, hz_source_set_true_place(&im->sources, im->fault_place),
                                    im->fault, &context->error));
}

/* Where files differ, the marks are unknown: then only numbers that read one way are accepted. */
static hz_marks common_marks(const hz_source_set *sources, size_t column) {
    hz_marks common = hz_source_set_field(sources, column)->marks;
    for (const hz_data_source *source = sources->items; source < sources->items + sources->count; source++) {
        hz_marks marks = source->fields[source->chosen[column]].marks;
        common = marks.decimal == common.decimal ? (hz_marks){marks.decimal, marks.grouped && common.grouped}
                                                 : (hz_marks){0};
    }
    return common;
}

static hz_stored_column choose_storage(const importer *im, size_t c) {
    const double *traits = im->traits[c];
    bool text = traits[HAS_TEXT] > 0 || (traits[HAS_NUMBERS] > 0 && traits[HAS_DATES] > 0) ||
                (traits[PADDED] > 0 && traits[MOST_DECIMALS] != -traits[FEWEST_DECIMALS]);
    return (hz_stored_column){.name = hz_source_set_field(&im->sources, c)->name,
                              .storage = text                    ? HZ_STORED_TEXT
                                         : traits[HAS_DATES] > 0 ? HZ_STORED_DATES
                                                                 : HZ_STORED_NUMBERS,
                              .width = text ? (size_t)traits[WIDTH] : sizeof(double),
                              .marks = common_marks(&im->sources, c),
                              .labels = &im->sources.labels[c]};
}

static bool plan_columns(importer *im) {
    size_t count = im->sources.column_count, row_bytes = 1;
    for (size_t c = 0; c < count; c++) row_bytes += (im->columns[c] = choose_storage(im, c)).width;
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

static void store_cell(const hz_stored_column *stored, const hz_raw_column *column, size_t row, char *into) {
    if (stored->storage == HZ_STORED_TEXT) {
        char buffer[HZ_NUMBER_SIZE];
        hz_slice text = hz_raw_text(column, row, buffer);
        memset(into, 0, stored->width);
        memcpy(into, text.start, hz_smaller(text.length, stored->width));
        return;
    }
    hz_cell cell = hz_raw_cell(column, row);
    memcpy(into, cell.kind == HZ_CELL_DATE ? &cell.date.day_first : &cell.number, sizeof(double));
}

static hz_status store(void *state, hz_raw_batch *batch, hz_error *error) {
    importer *im = state;
    for (size_t first = 0, count; first < batch->rows; first += count) {
        count = hz_smaller(batch->rows - first, im->buffer_rows - im->buffered);
        for (size_t c = 0; c < batch->column_count; c++)
            for (size_t i = 0; i < count; i++)
                store_cell(&im->columns[c], &batch->columns[c], first + i,
                           im->buffers[c] + (im->buffered + i) * im->columns[c].width);
        if ((im->buffered += count) == im->buffer_rows) HZ_TRY(flush(im, error));
    }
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
    if (status == HZ_OK && (again || im->next_row != im->end_row)) status = changed_meanwhile(im, &context->error);
    return hz_agree(context, status);
}

static hz_status convert(importer *im, const hz_shared_output *output, int64_t *rows) {
    hz_context *context = im->context;
    size_t count = im->sources.column_count;
    im->traits = hz_zeroed(count, sizeof *im->traits);
    im->columns = HZ_NEW(hz_stored_column, count);
    im->buffers = HZ_NEW(char *, count);
    HZ_TRY(hz_agree_allocated(context, im->traits && im->columns && im->buffers));
    HZ_TRY(classify_all(im));
    HZ_TRY(hz_source_set_count_rows(&im->sources, im->own_rows, rows));
    HZ_TRY(hz_agree_allocated(context, plan_columns(im)));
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
    free(im.traits);
    free(im.fault);
    hz_source_set_close(&im.sources);
    HZ_TRY(hz_shared_output_close(context, &output, status));
    hz_log(context, HZ_LOG_NOTE, "wrote %" PRId64 " rows of %zu columns to %s", rows, count, path);
    return HZ_OK;
}
