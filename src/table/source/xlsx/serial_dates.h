/* Excel keeps a date as a serial number of days. Only the cell's number format tells it from any other number. */
#ifndef HZ_TABLE_SOURCE_XLSX_SERIAL_DATES_H
#define HZ_TABLE_SOURCE_XLSX_SERIAL_DATES_H

#include "table/cell/date.h"

/* Whether a format shows a date, and not a number or only a time: a built-in one by its id, any other by its code. */
bool hz_is_builtin_date_format(size_t id);
bool hz_is_date_format(const char *code);

/* As 1999-12-31. `from_1904` is the workbook's date system. */
hz_slice hz_spell_serial_date(double serial, bool from_1904, char buffer[HZ_NUMBER_SIZE]);

#endif
