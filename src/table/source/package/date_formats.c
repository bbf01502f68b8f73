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

hz_slice hz_sas_format_name(hz_slice display) {
    while (display.length > 0 &&
           (hz_is_digit(display.start[display.length - 1]) || display.start[display.length - 1] == '.'))
        display.length--;
    return display;
}

/* A national format is a language's three letters, then DF and its kind, as in FRADFDD. */
static hz_time_unit national_unit(hz_slice name) {
    static const char *const languages[] = {"AFR", "CAT", "CRO", "CSY", "DAN", "DES", "DEU", "ENG",
                                            "ESP", "FIN", "FRA", "FRS", "HUN", "ITA", "MAC", "NLD",
                                            "NOR", "POL", "PTG", "RUS", "SLO", "SVE", NULL};
    static const char *const days[] = {"DFDD", "DFDE", "DFDN", "DFDWN", "DFMN", "DFMY", "DFWDX", "DFWKX", NULL};
    if (name.length < 3 || !hz_slice_among((hz_slice){name.start, 3}, languages)) return HZ_TIME_UNIT_NONE;
    hz_slice kind = {name.start + 3, name.length - 3};
    if (hz_slice_equal_ignoring_case(kind, hz_slice_of("DFDT"))) return HZ_TIME_UNIT_SECONDS_1960;
    return hz_slice_among(kind, days) ? HZ_TIME_UNIT_DAYS_1960 : HZ_TIME_UNIT_NONE;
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
    /* These must match whole, since formats such as YEARGRP are the user's own. */
    static const char *const whole_moments[] = {"E8601DX",  "E8601LX", "B8601DX", "B8601LX",
                                                "IS8601DZ", "DTWEEKV", NULL};
    static const char *const whole_days[] = {"DAY",     "DOWNAME", "JULDAY",  "MONNAME", "MONTH",    "QTR",
                                             "QTRR",    "WEEKDAY", "WEEKU",   "WEEKV",   "WEEKW",    "YEAR",
                                             "YYWEEKU", "YYWEEKV", "YYWEEKW", "PDJULG",  "PDJULI",   "NENGO",
                                             "JNENGO",  "MINGUO",  "HDATE",   "HEBDATE", "JDATEYMD", NULL};
    hz_slice name = hz_sas_format_name(hz_slice_of(display));
    if (starts_with_any(display, moments) || hz_slice_among(name, whole_moments)) return HZ_TIME_UNIT_SECONDS_1960;
    return starts_with_any(display, days) || hz_slice_among(name, whole_days) ? HZ_TIME_UNIT_DAYS_1960
                                                                              : national_unit(name);
}

hz_time_unit hz_stata_time_unit(const char *display) {
    display += strspn(display, "%-");
    if (display[0] == 'd' || strncmp(display, "td", 2) == 0) return HZ_TIME_UNIT_DAYS_1960;
    if (strncmp(display, "tc", 2) == 0 || strncmp(display, "tC", 2) == 0) return HZ_TIME_UNIT_MILLISECONDS_1960;
    if (strncmp(display, "tw", 2) == 0) return HZ_TIME_UNIT_WEEKS_1960;
    if (strncmp(display, "tq", 2) == 0) return HZ_TIME_UNIT_QUARTERS_1960;
    if (strncmp(display, "th", 2) == 0) return HZ_TIME_UNIT_HALF_YEARS_1960;
    return strncmp(display, "tm", 2) == 0 ? HZ_TIME_UNIT_MONTHS_1960 : HZ_TIME_UNIT_NONE;
}

hz_time_unit hz_spss_time_unit(const char *display) {
    static const char *const spss[] = {"DATE", "ADATE", "EDATE", "JDATE",  "SDATE",
                                       "MOYR", "QYR",   "WKYR",  "YMDHMS", NULL};

    return starts_with_any(display, spss) ? HZ_TIME_UNIT_SECONDS_1582 : HZ_TIME_UNIT_NONE;
}

static double middle_of_period(double value, int periods_a_year) {
    double years = floor(value / periods_a_year);
    /* Far outside the calendar any huge number serves, to be refused as a placeholder. */
    if (!(years > -1960 && years < 8000)) return value * (372.0 / periods_a_year);
    int year = 1960 + (int)years, period = (int)(value - periods_a_year * years), months = 12 / periods_a_year;
    if (months == 0) return hz_days_from_date(year, 1, 4) + 7 * period;
    return hz_days_from_date(year, period * months + months / 2 + 1, months % 2 == 1 ? HZ_MID_MONTH : 1);
}

double hz_time_unit_days(hz_time_unit unit, double value) {
    switch (unit) {
    case HZ_TIME_UNIT_NONE: return value;
    case HZ_TIME_UNIT_DAYS_1960: return floor(value) - days_1960_to_1970;
    case HZ_TIME_UNIT_SECONDS_1960: return floor(value / seconds_a_day) - days_1960_to_1970;
    case HZ_TIME_UNIT_MILLISECONDS_1960: return floor(value / (1000 * seconds_a_day)) - days_1960_to_1970;
    case HZ_TIME_UNIT_SECONDS_1582: return floor(value / seconds_a_day) - days_1582_to_1970;
    case HZ_TIME_UNIT_WEEKS_1960: return middle_of_period(value, 52);
    case HZ_TIME_UNIT_MONTHS_1960: return middle_of_period(value, 12);
    case HZ_TIME_UNIT_QUARTERS_1960: return middle_of_period(value, 4);
    case HZ_TIME_UNIT_HALF_YEARS_1960: break;
    }
    return middle_of_period(value, 2);
}
