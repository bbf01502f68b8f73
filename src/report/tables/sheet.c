#include "report/tables/sheet.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void add_cell(hz_sheet *sheet, const char *words, double exact, bool numeric) {
    hz_text text = {.failed = !words};
    if (words) hz_text_add_printable(&text, words);
    hz_sheet_cell cell = {hz_text_take(&text), exact, numeric};
    if (!sheet->failed && cell.text && hz_reserve(&sheet->cells, &sheet->capacity, sheet->count + 1, sizeof cell)) {
        sheet->cells[sheet->count++] = cell;
    } else {
        free(cell.text);
        sheet->failed = true;
    }
}

void hz_sheet_add_column(hz_sheet *sheet, const char *title) {
    add_cell(sheet, title, NAN, false);
    sheet->width++;
}

hz_sheet hz_sheet_start(const char *header) {
    hz_sheet sheet = {0};
    for (const char *title = header, *end = header; *end; title = end + 1) {
        end = strchrnul(title, '|');
        char *copy = strndup(title, (size_t)(end - title));
        hz_sheet_add_column(&sheet, copy);
        free(copy);
    }
    return sheet;
}

void hz_sheet_words(hz_sheet *sheet, const char *format, ...) {
    char *words;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&words, format, arguments) < 0) words = NULL;
    va_end(arguments);
    add_cell(sheet, words, NAN, false);
    free(words);
}

void hz_sheet_number(hz_sheet *sheet, double exact, hz_formatted shown) {
    add_cell(sheet, shown.text, exact, true);
}

void hz_sheet_count(hz_sheet *sheet, double count) {
    hz_sheet_number(sheet, count, hz_show_count(count));
}

void hz_sheet_fixed(hz_sheet *sheet, double value, int decimals) {
    hz_sheet_number(sheet, value, hz_show_fixed(value, decimals));
}

void hz_sheet_digits(hz_sheet *sheet, double value, int significant) {
    hz_sheet_number(sheet, value, hz_show_digits(value, significant));
}

void hz_sheet_clear(hz_sheet *sheet) {
    for (size_t i = 0; i < sheet->count; i++) free(sheet->cells[i].text);
    free(sheet->cells);
    *sheet = (hz_sheet){0};
}

size_t hz_sheet_rows(const hz_sheet *sheet) {
    return sheet->width > 0 ? sheet->count / sheet->width : 0;
}

const hz_sheet_cell *hz_sheet_at(const hz_sheet *sheet, size_t row, size_t column) {
    return &sheet->cells[row * sheet->width + column];
}

static const hz_sheet_cell *first_filled(const hz_sheet *sheet, size_t column) {
    for (size_t row = 1; row < hz_sheet_rows(sheet); row++)
        if (hz_sheet_at(sheet, row, column)->text[0]) return hz_sheet_at(sheet, row, column);
    return NULL;
}

bool hz_sheet_column_used(const hz_sheet *sheet, size_t column) {
    return first_filled(sheet, column) != NULL;
}

bool hz_sheet_column_numeric(const hz_sheet *sheet, size_t column) {
    const hz_sheet_cell *cell = first_filled(sheet, column);
    return cell && cell->numeric;
}

bool hz_sheet_starts_group(const hz_sheet *sheet, size_t row) {
    if (!sheet->grouped || row == 0) return false;
    return row == 1 || strcmp(hz_sheet_at(sheet, row, 0)->text, hz_sheet_at(sheet, row - 1, 0)->text) != 0;
}

/* A width of 0 hides its column. */
static void write_row(const hz_sheet *sheet, size_t row, const size_t *widths, hz_text *text) {
    size_t spaces = sheet->grouped ? 2 : 0;
    for (size_t column = 0; column < sheet->width; column++) {
        if (widths[column] == 0) continue;
        const char *cell = hz_sheet_at(sheet, row, column)->text;
        size_t spare = widths[column] - hz_character_count(cell);
        bool right = hz_sheet_column_numeric(sheet, column);
        spaces += 2 + (right ? spare : 0);
        if (cell[0]) {
            hz_text_printf(text, "%*s%s", (int)spaces, "", cell);
            spaces = 0;
        }
        spaces += right ? 0 : spare;
    }
    hz_text_add(text, "\n");
}

void hz_sheet_write_text(const hz_sheet *sheet, hz_text *text) {
    size_t *widths = HZ_NEW(size_t, sheet->width), rows = hz_sheet_rows(sheet);
    if (!widths || sheet->failed) text->failed = true;
    for (size_t column = sheet->grouped; widths && column < sheet->width; column++)
        for (size_t row = hz_sheet_column_used(sheet, column) ? 0 : rows; row < rows; row++)
            widths[column] = hz_larger(widths[column], hz_character_count(hz_sheet_at(sheet, row, column)->text));
    for (size_t row = 0; widths && row < rows; row++) {
        if (hz_sheet_starts_group(sheet, row)) hz_text_printf(text, "  %s\n", hz_sheet_at(sheet, row, 0)->text);
        write_row(sheet, row, widths, text);
    }
    free(widths);
}

void hz_sheet_write_titled(hz_text *text, const char *title, hz_sheet sheet) {
    if (hz_sheet_rows(&sheet) > 1 || sheet.failed) {
        hz_text_printf(text, "\n%s\n", title);
        hz_sheet_write_text(&sheet, text);
    }
    hz_sheet_clear(&sheet);
}

void hz_sheet_write_csv(const hz_sheet *sheet, hz_text *text) {
    if (sheet->failed) text->failed = true;
    for (size_t i = 0; i < sheet->count; i++) {
        const hz_sheet_cell *cell = &sheet->cells[i];
        char number[HZ_NUMBER_SIZE];
        hz_text_add_csv(text, isnan(cell->exact) ? cell->text : hz_number_text(cell->exact, number));
        hz_text_add(text, (i + 1) % sheet->width == 0 ? "\n" : ",");
    }
}
