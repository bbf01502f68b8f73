#include "table/cell/date.h"

#include "table/cell/number.h"

#include <math.h>
#include <time.h>

enum { LAST_YEAR = 9999, SECONDS_A_DAY = 86400, DAYS_BEFORE_1970 = 719162 };

/* In the proleptic Gregorian calendar. */
double hz_days_from_date(int year, int month, int day) {
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < 1 || year > LAST_YEAR || month < 1 || month > 12 || day < 1) return NAN;
    int leap_year = (year % 4 == 0) - (year % 100 == 0) + (year % 400 == 0);
    if (day > days_before[month] - days_before[month - 1] + leap_year * (month == 2)) return NAN;
    int past = year - 1, leap_days = past / 4 - past / 100 + past / 400 + leap_year * (month > 2);
    return past * 365 + leap_days + days_before[month - 1] + day - 1 - DAYS_BEFORE_1970;
}

double hz_days_from_yyyymmdd(double number) {
    if (!(number >= 1e7 && number < 1e8) || number != (int)number) return NAN;
    int digits = (int)number;
    return hz_days_from_date(digits / 10000, digits / 100 % 100, digits % 100);
}

double hz_days_from_yyyymm(double number) {
    return number == floor(number) ? hz_days_from_yyyymmdd(number * 100 + HZ_MID_MONTH) : NAN;
}

/* A run of digits, or the name of a month. */
typedef struct part {
    int value;
    size_t digits; /* 0 for a name */
} part;

static bool is_letter(char c) {
    return (c | ' ') >= 'a' && (c | ' ') <= 'z';
}

static int month_named(hz_slice word) {
    static const char *const names[] = {"january", "february", "march",     "april",   "may",      "june",
                                        "july",    "august",   "september", "october", "november", "december"};
    for (int month = 0; month < 12 && word.length >= 3; month++)
        if ((word.start[0] | ' ') == names[month][0] && (word.start[2] | ' ') == names[month][2] &&
            word.length <= strlen(names[month]) &&
            hz_slice_equal_ignoring_case(word, (hz_slice){names[month], word.length}))
            return month + 1;
    return 0;
}

/* Returns what follows the part, or NULL if there is none. */
static inline const char *read_part(const char *at, const char *end, part *found) {
    const char *start = at;
    int value = 0;
    for (; at < end && hz_is_digit(*at); at++) {
        if (at - start == 4) return NULL;
        value = value * 10 + (*at - '0');
    }
    *found = (part){value, (size_t)(at - start)};
    if (at > start) return at;
    while (at < end && is_letter(*at)) at++;
    found->value = month_named((hz_slice){start, (size_t)(at - start)});
    return found->value > 0 ? at : NULL;
}

static const char *skip_gap(const char *at, const char *end) {
    if (at < end && (*at == '-' || *at == '/' || *at == '.' || *at == ',')) at++;
    return at < end && *at == ' ' ? at + 1 : at;
}

/* Such as "Z", " UTC", " CEST", " +03" or "+01:00". */
static bool is_zone(const char *at, const char *end) {
    if (end - at == 1) return *at == 'Z';
    bool spaced = *at == ' ';
    at += spaced;
    if (*at == '+' || (*at == '-' && spaced))
        return end - at >= 3 && end - at <= 6 && hz_is_digit(at[1]) && hz_is_digit(at[2]) && hz_is_digit(end[-1]);
    if (!spaced || end - at < 3 || end - at > 5 || (end[-1] != 'T' && end[-1] != 'C' && end[-1] != 'K')) return false;
    while (at < end && *at >= 'A' && *at <= 'Z') at++;
    return at == end;
}

/* Such as "T23:59:59.5+01:00", " 1:30 PM", " 13:30 Europe/Oslo", SAS's ":23:59:59", Oracle's " 11.59.59.000000 PM" or
 * DB2's "-23.59.59". */
static bool is_time_of_day(const char *at, const char *end) {
    static const char punctuation[] = ":.,+- /_";
    if (end - at < 5 || (*at != 'T' && *at != ' ' && *at != ':' && *at != '-') || !hz_is_digit(at[1])) return false;
    const char *mark = at + 2 + hz_is_digit(at[2]);
    if (*mark == '.' ? end - mark < 6 || mark[3] != '.' : *mark != ':') return false;
    for (at++; at < end; at++)
        if (!hz_is_digit(*at) && !is_letter(*at) && !memchr(punctuation, *at, sizeof punctuation - 1)) return false;
    return true;
}

static hz_date_form settle(hz_date_form form, double day_first, double month_first, hz_date *date) {
    *date = (hz_date){day_first, month_first};
    return isnan(day_first) && isnan(month_first) ? HZ_DATE_IMPOSSIBLE : form;
}

static hz_date_form from_two_parts(const part *parts, hz_date *date) {
    size_t year = parts[0].digits == 4 ? 0 : 1;
    if (parts[year].digits != 4 || parts[1 - year].digits > 2) return HZ_DATE_NONE;
    double days = hz_days_from_date(parts[year].value, parts[1 - year].value, HZ_MID_MONTH);
    return settle(HZ_DATE_MONTH, days, days, date);
}

static hz_date_form from_three_parts(const part *parts, bool dotted, hz_date *date) {
    part a = parts[0], b = parts[1], c = parts[2];
    if (b.digits > 2 || c.digits == 0 || (a.digits == 0 && b.digits == 0)) return HZ_DATE_NONE;
    if (a.digits == 4 && c.digits <= 2) {
        double days = hz_days_from_date(a.value, b.value, c.value);
        return settle(HZ_DATE_WHOLE, days, days, date);
    }
    if (a.digits > 2 || c.digits % 2 == 1) return HZ_DATE_NONE;
    if (c.digits == 2) return HZ_DATE_SHORT_YEAR;
    double day_first = hz_days_from_date(c.value, b.value, a.value);
    double month_first = hz_days_from_date(c.value, a.value, b.value);
    return settle(dotted ? HZ_DATE_DOTTED : HZ_DATE_WHOLE, a.digits == 0 ? month_first : day_first,
                  b.digits == 0 ? day_first : month_first, date);
}

hz_date_form hz_read_date(hz_slice text, hz_date *date) {
    part parts[3];
    const char *end = text.start + text.length, *at = read_part(text.start, end, &parts[0]);
    if (!at || at == end) return HZ_DATE_NONE;
    char gap = *at;
    /* Stata writes a month as 1932m5. */
    if (parts[0].digits == 4 && (gap | ' ') == 'm' && at + 1 < end && hz_is_digit(at[1]))
        return read_part(at + 1, end, &parts[1]) == end ? from_two_parts(parts, date) : HZ_DATE_NONE;
    if (!(at = read_part(skip_gap(at, end), end, &parts[1]))) return HZ_DATE_NONE;
    if (at == end) return from_two_parts(parts, date);
    /* UK Biobank names its columns like 4080-1.1. */
    if (parts[1].digits > 0 && parts[0].digits > 0 && *at != gap) return HZ_DATE_NONE;
    if (!(at = read_part(skip_gap(at, end), end, &parts[2]))) return HZ_DATE_NONE;
    bool whole = at == end || is_time_of_day(at, end) || is_zone(at, end);
    return whole ? from_three_parts(parts, gap == '.', date) : HZ_DATE_NONE;
}

static void put_digits(char *at, int value, int count) {
    for (; count-- > 0; value /= 10) at[count] = (char)('0' + value % 10);
}

hz_slice hz_spell_date(double days, char buffer[HZ_NUMBER_SIZE]) {
    if (!(days >= -DAYS_BEFORE_1970 && days <= hz_days_from_date(LAST_YEAR, 12, 31)))
        return hz_spell_number(days, buffer);
    time_t seconds = (time_t)floor(days) * SECONDS_A_DAY;
    struct tm date;
    gmtime_r(&seconds, &date);
    memcpy(buffer, "yyyy-mm-dd", sizeof "yyyy-mm-dd");
    put_digits(buffer, date.tm_year + 1900, 4);
    put_digits(buffer + 5, date.tm_mon + 1, 2);
    put_digits(buffer + 8, date.tm_mday, 2);
    return hz_slice_of(buffer);
}
