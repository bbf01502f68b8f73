#include "table/source/xlsx/serial_dates.h"

#include <math.h>

enum { DAYS_1899_12_30_TO_1970 = 25569, DAYS_1904_TO_1970 = 24107, FALSE_LEAP_DAY = 60 };

/* In days. Excel keeps milliseconds, so a time that is closer to midnight is midnight with a rounding error. */
static const double half_a_millisecond = 0.5 / 86400e3;

/* ECMA-376, part 1, 18.8.30. Those from 27 on belong to East Asian locales, and those from 71 on to Thai. */
bool hz_is_builtin_date_format(size_t id) {
    static const size_t ranges[][2] = {{14, 17}, {22, 22}, {27, 31}, {34, 36}, {50, 58}, {71, 74}, {77, 77}, {81, 81}};
    for (size_t i = 0; i < HZ_COUNT(ranges); i++)
        if (id >= ranges[i][0] && id <= ranges[i][1]) return true;
    return false;
}

/* Only the first section counts, and in it neither "text", [colours and locales] nor the character after \, _ or *. */
bool hz_is_date_format(const char *code) {
    bool day_or_year = false, month_or_minute = false, time = false, digits = false;
    for (const char *at = code; at && *at && *at != ';'; at = at && *at ? at + 1 : NULL) {
        if (*at == '[' && at[1] && strchr("hHmMsS", at[1]) && (at[2] == at[1] || at[2] == ']')) return false; /* [h] */
        if (*at == '"' || *at == '[') {
            at = strchr(at + 1, *at == '"' ? '"' : ']');
        } else if (strchr("\\_*", *at)) {
            at++;
        } else {
            day_or_year |= strchr("dDyY", *at) != NULL;
            month_or_minute |= strchr("mM", *at) != NULL;
            time |= strchr("hHsS", *at) != NULL;
            digits |= !time && strchr("0#?", *at); /* after the seconds, zeros are their decimals */
        }
    }
    return !digits && (day_or_year || (month_or_minute && !time));
}

/* The 1900 system counts from 1900-01-01 as 1, and takes 1900 for a leap year. Excel has no negative dates in it; other
 * programs write them counting back from 1899-12-30. */
hz_slice hz_spell_serial_date(double serial, bool from_1904, char buffer[HZ_NUMBER_SIZE]) {
    double day = floor(serial + half_a_millisecond);
    if (from_1904) return hz_spell_date(day - DAYS_1904_TO_1970, buffer);
    if (day == 0) return hz_slice_of("1900-01-00");
    if (day == FALSE_LEAP_DAY) return hz_slice_of("1900-02-29");
    return hz_spell_date(day + (day > 0 && day < FALSE_LEAP_DAY) - DAYS_1899_12_30_TO_1970, buffer);
}
