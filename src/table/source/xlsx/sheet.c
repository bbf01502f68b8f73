/* <sheetData> holds a <row> for each row in use, and that a <c> for each cell in use: its reference r, its style s, its
 * type t, and perhaps a formula <f>. Its value is in <v>, or in the <t> elements of an inline string. */
#include "table/source/xlsx/sheet.h"

#include "table/source/xlsx/serial_dates.h"

typedef enum cell_type { NUMBER, SHARED_STRING, STRING, BOOLEAN, SPELLED } cell_type;

typedef struct sheet_parse {
    const hz_data_source *source;
    const hz_workbook *workbook;
    hz_sheet_consumer *consume;
    void *state;
    bool in_data, in_row, done;
    hz_sheet_row row;
    size_t next_column;
    /* The open cell. */
    cell_type type;
    size_t start;
    bool in_cell, dated, has_formula, has_value, phonetic;
} sheet_parse;

hz_slice hz_sheet_text(const hz_sheet_row *row, size_t column) {
    const hz_sheet_cell *cell = &row->cells[column];
    return hz_slice_trim((hz_slice){hz_text_view(&row->text) + cell->start, cell->length});
}

static hz_status start_row(sheet_parse *p, const char *reference, hz_error *error) {
    hz_sheet_row *row = &p->row;
    size_t number = *reference ? hz_xml_number(hz_slice_of(reference)) : row->number + 1;
    if (number <= row->number || p->in_row) return HZ_XLSX_DAMAGED(p->source, "its rows are out of order", error);
    if (number > HZ_SHEET_ROWS) return HZ_XLSX_DAMAGED(p->source, "it has more rows than Excel allows", error);
    memset(row->cells, 0, row->width * sizeof *row->cells);
    p->in_row = true;
    row->number = number;
    row->width = row->text.length = p->next_column = 0;
    return HZ_OK;
}

static cell_type type_of(const char *type) {
    if (!*type || hz_xml_is(type, "n")) return NUMBER;
    if (hz_xml_is(type, "s")) return SHARED_STRING;
    if (hz_xml_is(type, "b")) return BOOLEAN;
    return hz_xml_is(type, "e") || hz_xml_is(type, "d") ? SPELLED : STRING;
}

static hz_status start_cell(sheet_parse *p, const char *const *attributes, hz_error *error) {
    const char *reference = hz_xml_attribute(attributes, "r");
    size_t column = *reference ? 0 : p->next_column + 1; /* A is 1 */
    for (; *reference >= 'A' && *reference <= 'Z' && column <= HZ_SHEET_COLUMNS; reference++)
        column = 26 * column + (size_t)(*reference - 'A' + 1);
    if (column <= p->next_column || column > HZ_SHEET_COLUMNS || !p->in_row || p->in_cell)
        return HZ_XLSX_DAMAGED(p->source, "its cells are out of order", error);
    p->next_column = column;
    const hz_cell_styles *styles = &p->workbook->styles;
    const char *named_style = hz_xml_attribute(attributes, "s");
    size_t style = *named_style ? hz_xml_number(hz_slice_of(named_style)) : 0;
    p->dated = style < styles->count && styles->dated[style];
    p->type = type_of(hz_xml_attribute(attributes, "t"));
    p->start = p->row.text.length;
    p->in_cell = true;
    p->has_formula = p->has_value = p->phonetic = false;
    return HZ_OK;
}

static hz_status start(void *state, const char *element, const char *const *attributes, hz_error *error) {
    sheet_parse *p = state;
    p->in_data |= hz_xml_is(element, "sheetData");
    if (!p->in_data) return HZ_OK;
    if (hz_xml_is(element, "c")) return start_cell(p, attributes, error);
    if (hz_xml_is(element, "row")) return start_row(p, hz_xml_attribute(attributes, "r"), error);
    /* Some writers put a <v> before the inline string, which overrules it. */
    if (p->in_cell && hz_xml_is(element, "is")) p->row.text.length = p->start;
    p->has_formula |= hz_xml_is(element, "f");
    p->phonetic |= hz_xml_is(element, "rPh");
    return HZ_OK;
}

/* Excel writes 72.3 as 72.299999999999997. Whole numbers keep their digits, however many. The decimal mark is the one
 * that the user gave for the cells of text. */
static hz_slice spell_number(const sheet_parse *p, hz_slice stored, char buffer[HZ_NUMBER_SIZE]) {
    double number;
    if (hz_read_number(stored, (hz_marks){'.', false}, &number) != HZ_NUMBER_PLAIN) return stored;
    if (p->dated) return hz_spell_serial_date(number, p->workbook->from_1904, buffer);
    size_t digits = stored.start[0] == '-';
    while (digits < stored.length && hz_is_digit(stored.start[digits])) digits++;
    if (digits == stored.length) return stored;
    hz_slice spelled = hz_spell_number(number, buffer);
    const char *point = memchr(spelled.start, '.', spelled.length);
    if (point && p->source->data->options.decimal) buffer[point - buffer] = p->source->data->options.decimal;
    return spelled;
}

static hz_status add_value(sheet_parse *p, hz_slice stored, hz_error *error) {
    char buffer[HZ_NUMBER_SIZE];
    hz_slice text = hz_slice_trim(stored);
    p->has_value |= p->type == STRING || text.length > 0;
    if (p->type == STRING) {
        hz_xml_add_text(&p->row.text, stored);
    } else if (text.length > 0) {
        if (p->type == SHARED_STRING) {
            size_t index = hz_xml_number(text);
            if (index >= p->workbook->strings.count)
                return HZ_XLSX_DAMAGED(p->source, "a cell refers to a text that is missing", error);
            text = hz_shared_string(&p->workbook->strings, index);
        }
        if (p->type == NUMBER) text = spell_number(p, text, buffer);
        if (p->type == BOOLEAN && hz_xml_number(text) <= 1) text = hz_slice_of(hz_xml_number(text) ? "TRUE" : "FALSE");
        hz_text_add_bytes(&p->row.text, text.start, text.length);
    }
    if (p->row.text.length > HZ_MAX_LINE_BYTES)
        return HZ_REFUSE(error, "%s, row %zu: is longer than the limit of 4 MB. Export fewer columns.", p->source->name,
                         p->row.number);
    return p->row.text.failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

static void end_cell(sheet_parse *p) {
    hz_sheet_row *row = &p->row;
    hz_sheet_cell *cell = &row->cells[p->next_column - 1];
    *cell = (hz_sheet_cell){p->type == SHARED_STRING || p->type == STRING ? HZ_SHEET_STRING : HZ_SHEET_VALUE, p->start,
                            row->text.length - p->start};
    if (p->has_formula && !p->has_value) cell->kind = HZ_SHEET_UNSAVED_RESULT;
    if (cell->kind == HZ_SHEET_UNSAVED_RESULT || hz_sheet_text(row, p->next_column - 1).length > 0)
        row->width = p->next_column;
    else
        *cell = (hz_sheet_cell){0};
    p->in_cell = false;
}

static hz_status end(void *state, const char *element, hz_slice text, hz_error *error) {
    sheet_parse *p = state;
    if (p->in_cell) {
        if (hz_xml_is(element, "v") || (hz_xml_is(element, "t") && !p->phonetic)) return add_value(p, text, error);
        if (hz_xml_is(element, "c")) end_cell(p);
        p->phonetic &= !hz_xml_is(element, "rPh");
        return HZ_OK;
    }
    p->in_data &= !hz_xml_is(element, "sheetData");
    if (!p->in_row || !hz_xml_is(element, "row")) return HZ_OK;
    p->in_row = false;
    return p->row.width > 0 ? p->consume(p->state, &p->row, &p->done, error) : HZ_OK;
}

hz_status hz_sheet_read(const hz_data_source *source, hz_zip *zip, const hz_workbook *workbook,
                        hz_sheet_consumer *consume, void *state, hz_error *error) {
    sheet_parse p = {.source = source, .workbook = workbook, .consume = consume, .state = state};
    if (!(p.row.cells = HZ_NEW(hz_sheet_cell, HZ_SHEET_COLUMNS))) return HZ_NO_MEMORY(error);
    hz_status status = hz_xml_read(source, zip, workbook->sheet_part, (hz_xml_handler){start, end, &p, &p.done}, error);
    free(p.row.cells);
    hz_text_clear(&p.row.text);
    return status;
}
