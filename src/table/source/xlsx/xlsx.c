/* A sheet can be read only from its start and has at most a million rows, so one rank reads it all. */
#include "table/source/xlsx/xlsx.h"

#include "table/source/xlsx/sheet.h"

/* The header is sought among this many rows that are not empty. */
enum { SAMPLED_ROWS = 100 };

typedef struct xlsx_file {
    hz_workbook workbook;
    size_t header_row;
    size_t *columns; /* of the sheet, by field */
} xlsx_file;

static hz_status read_sheet(const hz_data_source *source, hz_sheet_consumer *consume, void *state, hz_error *error) {
    const xlsx_file *file = source->state;
    hz_zip *zip;
    hz_status status = hz_zip_open(source->path, source->name, &zip, error);
    if (status == HZ_OK) status = hz_sheet_read(source, zip, &file->workbook, consume, state, error);
    hz_zip_close(zip);
    return status;
}

typedef struct row_shape {
    size_t number, cells, words, values;
} row_shape;

/* What the first rows show. */
typedef struct sample {
    hz_data_source *source;
    row_shape rows[SAMPLED_ROWS];
    size_t count;
    char *names[HZ_SHEET_COLUMNS];
    uint8_t kinds[HZ_SHEET_COLUMNS]; /* bit k: a cell below the header has hz_sheet_cell_kind k */
} sample;

static hz_status measure_row(void *state, const hz_sheet_row *row, bool *done, hz_error *error) {
    (void)error;
    sample *s = state;
    row_shape *shape = &s->rows[s->count++];
    shape->number = row->number;
    for (size_t c = 0; c < row->width; c++) {
        shape->cells += row->cells[c].kind != HZ_SHEET_EMPTY;
        hz_cell_kind kind = hz_cell_from_text(hz_sheet_text(row, c), (hz_marks){'.', false}).kind;
        shape->words += kind == HZ_CELL_WORD;
        shape->values += kind == HZ_CELL_NUMBER || kind == HZ_CELL_DATE;
    }
    *done = s->count == SAMPLED_ROWS;
    return HZ_OK;
}

/* The header is the first row with the most words, up to the first that looks like data: one that is more than half as
 * full as the widest, and has a number or a date. NULL if none of them has a word. */
static const row_shape *find_header(const sample *s) {
    size_t widest = 0;
    for (size_t i = 0; i < s->count; i++) widest = hz_larger(widest, s->rows[i].cells);
    const row_shape *header = s->rows;
    for (const row_shape *row = s->rows; row < s->rows + s->count; row++) {
        if (row->words > header->words) header = row;
        if (2 * row->cells > widest && row->values > 0) break;
    }
    return header->words > 0 ? header : NULL;
}

static hz_status note_columns(void *state, const hz_sheet_row *row, bool *done, hz_error *error) {
    sample *s = state;
    size_t header_row = ((const xlsx_file *)s->source->state)->header_row;
    for (size_t c = 0; c < row->width && row->number >= header_row; c++) {
        hz_slice text = hz_sheet_text(row, c);
        if (row->cells[c].kind == HZ_SHEET_EMPTY) continue;
        if (row->number > header_row)
            s->kinds[c] |= (uint8_t)(hz_spells_missing(text) ? 1 << HZ_SHEET_EMPTY : 1 << row->cells[c].kind);
        else if (!(s->names[c] = strndup(text.start, text.length)))
            return HZ_NO_MEMORY(error);
    }
    *done = row->number == s->rows[s->count - 1].number;
    return HZ_OK;
}

/* A column belongs to the table if it has a name, or a cell among the first rows. */
static hz_status list_fields(hz_data_source *source, sample *s, hz_error *error) {
    xlsx_file *file = source->state;
    HZ_TRY(read_sheet(source, measure_row, s, error));
    const row_shape *header = find_header(s);
    if (!header)
        return HZ_REFUSE(error, "%s: sheet '%s' %s, or name another sheet with --sheet.", source->name,
                         file->workbook.sheet_name,
                         s->count == 0 ? "is empty. Save the table in it"
                                       : "has no header. Put the columns' names in a row above the data");
    file->header_row = header->number;
    source->guessed = header > s->rows;
    for (const row_shape *title = s->rows; title < header; title++)
        if (2 * title->cells > header->cells)
            HZ_TRY(hz_source_announce(source, error,
                                      "row %zu is taken for the header, and the rows above it for titles. "
                                      "If that is wrong, give every column a name in the first row.",
                                      header->number));
    HZ_TRY(read_sheet(source, note_columns, s, error));
    size_t capacity = 0;
    for (size_t c = 0; c < HZ_SHEET_COLUMNS; c++) {
        if (!s->names[c] && !s->kinds[c]) continue;
        if (!hz_reserve(&file->columns, &capacity, source->field_count + 1, sizeof c)) return HZ_NO_MEMORY(error);
        file->columns[source->field_count] = c;
        hz_field *field;
        HZ_TRY(hz_add_field(source, hz_slice_of(s->names[c] ? s->names[c] : ""), &field, error));
        field->storage = HZ_STORED_TEXT;
        field->is_string = (s->kinds[c] & ~(1 << HZ_SHEET_EMPTY)) == 1 << HZ_SHEET_STRING;
    }
    return HZ_OK;
}

static hz_status open_xlsx(hz_data_source *source, hz_error *error) {
    xlsx_file *file = source->state = HZ_NEW(xlsx_file, 1);
    if (!file) return HZ_NO_MEMORY(error);
    const hz_workbook *workbook = &file->workbook;
    hz_zip *zip;
    hz_status status = hz_zip_open(source->path, source->name, &zip, error);
    if (status == HZ_OK) status = hz_workbook_read(source, zip, &file->workbook, error);
    hz_zip_close(zip);
    HZ_TRY(status);
    sample *s = HZ_NEW(sample, 1);
    if (!s) return HZ_NO_MEMORY(error);
    s->source = source;
    status = list_fields(source, s, error);
    for (size_t c = 0; c < HZ_SHEET_COLUMNS; c++) free(s->names[c]);
    free(s);
    HZ_TRY(status);
    source->rows = 1;
    hz_text_printf(&source->description, "Excel workbook, sheet '%s', header in row %zu%s", workbook->sheet_name,
                   file->header_row, workbook->from_1904 ? ", 1904 date system" : "");
    if (workbook->sheet_count == 1 || source->data->options.sheet) return HZ_OK;
    return hz_source_announce(source, error,
                              "has %zu sheets, of which only '%s' is read. Name the right one with --sheet.",
                              workbook->sheet_count, workbook->sheet_name);
}

typedef struct sheet_scan {
    const hz_data_source *source;
    const hz_row_scan *scan;
    int64_t rows;
} sheet_scan;

static hz_status add_row(void *state, const hz_sheet_row *row, bool *done, hz_error *error) {
    sheet_scan *s = state;
    const hz_data_source *source = s->source;
    const xlsx_file *file = source->state;
    if (row->number <= file->header_row) return HZ_OK;
    hz_raw_batch *batch = s->scan->batch;
    for (size_t c = 0; c < batch->column_count; c++) {
        size_t field = source->chosen[c], column = file->columns[field];
        batch->columns[c].texts[batch->rows] = hz_raw_batch_copy(batch, hz_sheet_text(row, column));
        if (row->cells[column].kind == HZ_SHEET_UNSAVED_RESULT)
            hz_raw_batch_fault(batch, batch->rows,
                               ", column %s: holds a formula whose result was not saved. Open the workbook in Excel, "
                               "and save it.",
                               source->fields[field].name);
    }
    batch->places[batch->rows++] = hz_row_place(source->number, (int64_t)row->number);
    *done = ++s->rows == s->scan->last;
    bool full = batch->rows == batch->capacity || batch->arena_bytes > HZ_BATCH_TEXT_BYTES;
    return full ? hz_row_scan_deliver(s->scan, error) : HZ_OK;
}

static hz_status scan_xlsx(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    if (scan->first == scan->last) return HZ_OK;
    HZ_TRY(read_sheet(source, add_row, &(sheet_scan){.source = source, .scan = scan}, error));
    return hz_row_scan_deliver(scan, error);
}

static void close_xlsx(hz_data_source *source) {
    xlsx_file *file = source->state;
    hz_workbook_clear(&file->workbook);
    free(file->columns);
}

const hz_reader hz_xlsx_reader = {.open = open_xlsx, .scan = scan_xlsx, .close = close_xlsx};
