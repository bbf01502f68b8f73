/* Calendar dates, as whole days since 1970-01-01. A time of day is dropped, so that equal dates give equal ages. */
#ifndef HZ_TABLE_CELL_DATE_H
#define HZ_TABLE_CELL_DATE_H

#include "base/text.h"
#include "table/cell/slice.h"

/* The day that stands for a month. */
enum { HZ_MID_MONTH = 15 };

typedef enum hz_date_form {
    HZ_DATE_NONE,
    HZ_DATE_WHOLE,
    HZ_DATE_DOTTED,     /* 31.12.1999, in which custom puts the day first */
    HZ_DATE_MONTH,      /* without a day */
    HZ_DATE_SHORT_YEAR, /* 31/12/99; no value */
    HZ_DATE_IMPOSSIBLE  /* 31/02/1999; no value */
} hz_date_form;

/* The two readings of 01/02/1999. One that is impossible is NaN; they are equal where the order is not in doubt. */
typedef struct hz_date {
    double day_first, month_first;
} hz_date;

hz_date_form hz_read_date(hz_slice text, hz_date *date);

/* NaN unless there is such a day in the years 1 to 9999. */
double hz_days_from_date(int year, int month, int day);

/* 19991231 and 199912; NaN for any other number. */
double hz_days_from_yyyymmdd(double number);
double hz_days_from_yyyymm(double number);

/* As 1999-12-31, terminated; as a number outside the years 1 to 9999. */
hz_slice hz_spell_date(double days, char buffer[HZ_NUMBER_SIZE]);

#endif
