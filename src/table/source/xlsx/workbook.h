/* An Excel workbook (Office Open XML, ECMA-376): a zip archive of XML parts that refer to one another. */
#ifndef HZ_TABLE_SOURCE_XLSX_WORKBOOK_H
#define HZ_TABLE_SOURCE_XLSX_WORKBOOK_H

#include "table/source/xlsx/xml.h"

/* The texts that cells refer to by number. */
typedef struct hz_shared_strings {
    hz_text bytes;
    size_t *ends, count, capacity;
} hz_shared_strings;

/* By a cell's style: whether its number is a date. */
typedef struct hz_cell_styles {
    bool *dated;
    size_t count, capacity;
} hz_cell_styles;

/* All that is needed to read one sheet. Starts zeroed, and may be cleared in any state. */
typedef struct hz_workbook {
    char *sheet_name, *sheet_part;
    size_t sheet_count; /* of worksheets */
    bool from_1904;
    hz_shared_strings strings;
    hz_cell_styles styles;
} hz_workbook;

/* Chooses the sheet that the data's options name, or else the first visible one. */
hz_status hz_workbook_read(const hz_data_source *source, hz_zip *zip, hz_workbook *workbook, hz_error *error);
void hz_workbook_clear(hz_workbook *workbook);

hz_status hz_shared_strings_read(const hz_data_source *source, hz_zip *zip, const char *part,
                                 hz_shared_strings *strings, hz_error *error);
hz_slice hz_shared_string(const hz_shared_strings *strings, size_t index);

hz_status hz_cell_styles_read(const hz_data_source *source, hz_zip *zip, const char *part, hz_cell_styles *styles,
                              hz_error *error);

#endif
