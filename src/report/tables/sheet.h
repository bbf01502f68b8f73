/* A table for readers, filled once and then written as text, CSV or HTML. */
#ifndef HZ_REPORT_TABLES_SHEET_H
#define HZ_REPORT_TABLES_SHEET_H

#include "report/tables/formatting.h"

typedef struct hz_sheet_cell {
    char *text;
    double exact; /* what CSV gets in place of the rounded text; NaN for words */
    bool numeric;
} hz_sheet_cell;

/* Cells are appended row by row, the header first. Running out of memory is remembered, and passed on to the text that
 * the sheet is written to. */
typedef struct hz_sheet {
    hz_sheet_cell *cells;
    size_t width, count, capacity;
    bool grouped; /* rows with the same first cell stand under it as their heading */
    bool failed;
} hz_sheet;

/* `header` is the columns' titles, separated by bars. */
hz_sheet hz_sheet_start(const char *header);
/* One more column, before any row. */
void hz_sheet_add_column(hz_sheet *sheet, const char *title);
void hz_sheet_words(hz_sheet *sheet, const char *format, ...) HZ_PRINTF(2);
void hz_sheet_number(hz_sheet *sheet, double exact, hz_formatted shown);
void hz_sheet_count(hz_sheet *sheet, double count);
void hz_sheet_fixed(hz_sheet *sheet, double value, int decimals);
void hz_sheet_digits(hz_sheet *sheet, double value, int significant);
void hz_sheet_clear(hz_sheet *sheet);

/* Complete rows, the header included. */
size_t hz_sheet_rows(const hz_sheet *sheet);
const hz_sheet_cell *hz_sheet_at(const hz_sheet *sheet, size_t row, size_t column);
/* Whether the column has anything under its title, and whether that is numbers. */
bool hz_sheet_column_used(const hz_sheet *sheet, size_t column);
bool hz_sheet_column_numeric(const hz_sheet *sheet, size_t column);
bool hz_sheet_starts_group(const hz_sheet *sheet, size_t row);

/* Aligned columns, without those that are empty. */
void hz_sheet_write_text(const hz_sheet *sheet, hz_text *text);
/* The same after an empty line and a title. Clears the sheet; one without rows leaves no trace. */
void hz_sheet_write_titled(hz_text *text, const char *title, hz_sheet sheet);
void hz_sheet_write_csv(const hz_sheet *sheet, hz_text *text);

#endif
