/* Dates, which tables hold as days since 1970-01-01, on a model's scale of years. */
#ifndef HZ_TABLE_YEARS_H
#define HZ_TABLE_YEARS_H

#include <math.h>

#define HZ_DAYS_A_YEAR 365.25

static inline double hz_years_between(double origin, double date) {
    return (date - origin) / HZ_DAYS_A_YEAR;
}

static inline double hz_date_after(double origin, double years) {
    return round(origin + years * HZ_DAYS_A_YEAR);
}

static inline double hz_calendar_year(double date) {
    return 1970 + hz_years_between(0, date);
}

#endif
