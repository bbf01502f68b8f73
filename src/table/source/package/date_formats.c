#include "table/source/package/date_formats.h"

#include "table/cell/date.h"

#include <math.h>

static const double days_1960_to_1970 = 3653, days_1582_to_1970 = 141428, seconds_a_day = 86400;

static bool starts_with_any(const char *display, const char *const *prefixes) {
    for (; *prefixes; prefixes++)
        if (hz_slice_equal_ignoring_case((hz_slice){display, strnlen(display, strlen(*prefixes))},
                                         hz_slice_of(*prefixes)))
            return true;
    return false;
}

hz_time_unit hz_sas_time_unit(const char *display) {
    /* Not "DT" alone, with which users begin formats of their own, such as DTHCAUSE. */
    static const char *const moments[] = {"DATETIME", "DATEAMPM", "DTDATE",   "DTMONYY", "DTWKDATX",
                                          "DTYEAR",   "DTYYQC",   "MDYAMPM",  "NLDATM",  "EURDFDT",
                                          "E8601DT",  "E8601DN",  "E8601DZ",  "B8601DT", "B8601DN",
                                          "B8601DZ",  "IS8601DT", "IS8601DN", NULL};
    static const char *const days[] = {"DATE",  "DDMMYY",  "MMDDYY",  "YYMM",     "MMYY",   "MONYY",
                                       "YYMON", "YYQ",     "WEEKDAT", "WORDDAT",  "JULIAN", "NLDATE",
                                       "EURDF", "E8601DA", "B8601DA", "IS8601DA", NULL};
    if (starts_with_any(display, moments)) return HZ_TIME_UNIT_SECONDS_1960;
    return starts_with_any(display, days) ? HZ_TIME_UNIT_DAYS_1960 : HZ_TIME_UNIT_NONE;
}

hz_time_unit hz_stata_time_unit(const char *display) {
    display += strspn(display, "%-");
    if (display[0] == 'd' || strncmp(display, "td", 2) == 0) return HZ_TIME_UNIT_DAYS_1960;
    if (strncmp(display, "tc", 2) == 0 || strncmp(display, "tC", 2) == 0) return HZ_TIME_UNIT_MILLISECONDS_1960;
    return strncmp(display, "tm", 2) == 0 ? HZ_TIME_UNIT_MONTHS_1960 : HZ_TIME_UNIT_NONE;
}

hz_time_unit hz_spss_time_unit(const char *display) {
    static const char *const spss[] = {"DATE", "ADATE", "EDATE", "JDATE",  "SDATE",
                                       "MOYR", "QYR",   "WKYR",  "YMDHMS", NULL};

    return starts_with_any(display, spss) ? HZ_TIME_UNIT_SECONDS_1582 : HZ_TIME_UNIT_NONE;
}

double hz_time_unit_days(hz_time_unit unit, double value) {
    switch (unit) {
    case HZ_TIME_UNIT_NONE: return value;
    case HZ_TIME_UNIT_DAYS_1960: return floor(value) - days_1960_to_1970;
    case HZ_TIME_UNIT_SECONDS_1960: return floor(value / seconds_a_day) - days_1960_to_1970;
    case HZ_TIME_UNIT_MILLISECONDS_1960: return floor(value / (1000 * seconds_a_day)) - days_1960_to_1970;
    case HZ_TIME_UNIT_SECONDS_1582: return floor(value / seconds_a_day) - days_1582_to_1970;
    case HZ_TIME_UNIT_MONTHS_1960: break;
    }
    double years = floor(value / 12);
    /* Far outside the calendar any huge number serves, to be refused as a placeholder. */
    if (!(years > -1960 && years < 8000)) return value * 31;
    return hz_days_from_date(1960 + (int)years, (int)(value - 12 * years) + 1, HZ_MID_MONTH);
}
