/* SAS, Stata and SPSS hold a date as a number, which only its display format marks as one. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_DATE_FORMATS_H
#define HZ_TABLE_SOURCE_PACKAGE_DATE_FORMATS_H

#include "table/cell/slice.h"

/* What a number counts, and from which year. */
typedef enum hz_time_unit {
    HZ_TIME_UNIT_NONE,
    HZ_TIME_UNIT_DAYS_1960,
    HZ_TIME_UNIT_SECONDS_1960,
    HZ_TIME_UNIT_MILLISECONDS_1960,
    HZ_TIME_UNIT_WEEKS_1960, /* 52 to a year */
    HZ_TIME_UNIT_MONTHS_1960,
    HZ_TIME_UNIT_QUARTERS_1960,
    HZ_TIME_UNIT_HALF_YEARS_1960,
    HZ_TIME_UNIT_SECONDS_1582
} hz_time_unit;

/* From a variable's display format, such as DATE9, %td or ADATE10. */
hz_time_unit hz_sas_time_unit(const char *display);
hz_time_unit hz_stata_time_unit(const char *display);
hz_time_unit hz_spss_time_unit(const char *display);

/* A display format without its width and decimals, as DATE of DATE9. */
hz_slice hz_sas_format_name(hz_slice display);

/* Days since 1970-01-01, for a longer period those of its middle; `value` itself without a unit. */
double hz_time_unit_days(hz_time_unit unit, double value);

#endif
