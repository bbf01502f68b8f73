/* One sheet of an Excel workbook as a table. */
#ifndef HZ_TABLE_SOURCE_XLSX_XLSX_H
#define HZ_TABLE_SOURCE_XLSX_XLSX_H

#include "table/source/source.h"

extern const hz_reader hz_xlsx_reader;

#endif
