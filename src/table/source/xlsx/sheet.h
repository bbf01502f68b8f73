/* The rows of a worksheet, with each cell spelled as it would be in a CSV file. */
#ifndef HZ_TABLE_SOURCE_XLSX_SHEET_H
#define HZ_TABLE_SOURCE_XLSX_SHEET_H

#include "table/source/xlsx/workbook.h"

enum { HZ_SHEET_ROWS = 1 << 20, HZ_SHEET_COLUMNS = 1 << 14 };

typedef enum hz_sheet_cell_kind {
    HZ_SHEET_EMPTY,
    HZ_SHEET_STRING,
    HZ_SHEET_VALUE,         /* a number, a date, a boolean or an error such as #N/A */
    HZ_SHEET_UNSAVED_RESULT /* a formula that was never calculated */
} hz_sheet_cell_kind;

typedef struct hz_sheet_cell {
    hz_sheet_cell_kind kind;
    size_t start, length; /* in the row's text */
} hz_sheet_cell;

typedef struct hz_sheet_row {
    size_t number;        /* as Excel shows it */
    hz_sheet_cell *cells; /* by column; all from `width` on are empty */
    size_t width;
    hz_text text;
} hz_sheet_row;

/* Trimmed UTF-8. */
hz_slice hz_sheet_text(const hz_sheet_row *row, size_t column);

/* Receives each row that is not empty, and sets `*done` to have no more. */
typedef hz_status hz_sheet_consumer(void *state, const hz_sheet_row *row, bool *done, hz_error *error);

hz_status hz_sheet_read(const hz_data_source *source, hz_zip *zip, const hz_workbook *workbook,
                        hz_sheet_consumer *consume, void *state, hz_error *error);

#endif
