/* SAS, Stata and SPSS hold a date as a number, which only its display format marks as one. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_DATE_FORMATS_H
#define HZ_TABLE_SOURCE_PACKAGE_DATE_FORMATS_H

#include "table/source/format.h"

typedef enum hz_time_unit {
    HZ_TIME_UNIT_NONE,
    HZ_TIME_UNIT_DAYS_1960,
    HZ_TIME_UNIT_SECONDS_1960,
    HZ_TIME_UNIT_MILLISECONDS_1960,
    HZ_TIME_UNIT_MONTHS_1960,
    HZ_TIME_UNIT_SECONDS_1582
} hz_time_unit;

/* `display` may be NULL. */
hz_time_unit hz_time_unit_of(hz_format_kind package, const char *display);

/* Days since 1970-01-01; `value` itself without a clock. */
double hz_time_unit_days(hz_time_unit unit, double value);

#endif
