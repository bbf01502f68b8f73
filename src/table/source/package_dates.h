/* SAS, Stata and SPSS hold a date as a number, which only its display format marks as one. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_DATES_H
#define HZ_TABLE_SOURCE_PACKAGE_DATES_H

#include "table/source/recognize.h"

typedef enum hz_clock {
    HZ_CLOCK_NONE,
    HZ_CLOCK_DAYS_1960,
    HZ_CLOCK_SECONDS_1960,
    HZ_CLOCK_MILLISECONDS_1960,
    HZ_CLOCK_MONTHS_1960,
    HZ_CLOCK_SECONDS_1582
} hz_clock;

/* `display` may be NULL. */
hz_clock hz_clock_of(hz_format_kind package, const char *display);

/* Days since 1970-01-01; `value` itself without a clock. */
double hz_clock_days(hz_clock clock, double value);

#endif
