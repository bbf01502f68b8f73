/* Single cells, against the C library. */
#include "support/check.h"

#include "base/random.h"
#include "table/cell/cell.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

static const hz_marks point = {'.', false}, comma = {',', false}, unknown = {0, false};

static hz_cell cell_of(const char *text, hz_marks marks) {
    return hz_cell_from_text(hz_slice_of(text), marks);
}

static void numbers_round_as_strtod_does(void **state) {
    (void)state;
    static const char *const hard[] = {"9007199254740993",
                                       "9007199254740995",
                                       "4503599627370496.5",
                                       "4503599627370497.5",
                                       "18446744073709551616",
                                       "9999999999999999999",
                                       "0.00012345678901234567",
                                       "2.2250738585072011e-308",
                                       "1e23",
                                       "1e-400",
                                       "9007199254740993.0001",
                                       ".5",
                                       "5.",
                                       "+1E+05"};
    for (size_t i = 0; i < HZ_COUNT(hard); i++) assert_true(cell_of(hard[i], point).number == strtod(hard[i], NULL));
    hz_random random = hz_random_stream(1, 0);
    for (int i = 0; i < 100000; i++) {
        char text[64];
        double value = hz_random_normal(&random) * exp(6 * hz_random_normal(&random));
        (void)snprintf(text, sizeof text, i % 3 ? "%.*g" : "%.*e", 1 + i % 22, value);
        double expected = strtod(text, NULL);
        REQUIRE(cell_of(text, point).number == expected);
        char *mark = strchr(text, '.');
        if (mark) *mark = ',';
        REQUIRE(cell_of(text, comma).number == expected);
    }
}

static void numbers_are_spelled_briefly_and_read_back(void **state) {
    (void)state;
    char buffer[HZ_NUMBER_SIZE], slow[HZ_NUMBER_SIZE];
    assert_string_equal(hz_spell_number(0.1, buffer).start, "0.1");
    assert_string_equal(hz_spell_number(-0.00025, buffer).start, "-0.00025");
    assert_string_equal(hz_spell_number(0x1p53, buffer).start, "9007199254740992");
    hz_random random = hz_random_stream(2, 0);
    for (int i = 0; i < 50000; i++) {
        double value = hz_random_normal(&random) * exp(5 * hz_random_normal(&random));
        if (i % 2) value = round(value * 1000) / 1000 + 0;
        hz_slice spelled = hz_spell_number(value, buffer);
        REQUIRE(strtod(spelled.start, NULL) == value);
        REQUIRE(spelled.length <= strlen(hz_number_text(value, slow)));
    }
}

static void marks_decide_or_leave_doubt(void **state) {
    (void)state;
    assert_true(cell_of("1,234", comma).number == 1.234);
    assert_true(cell_of("1,234", (hz_marks){'.', true}).number == 1234);
    assert_true(cell_of("1.234", (hz_marks){',', true}).number == 1234);
    assert_true(cell_of("1,234.5", point).number == 1234.5);
    assert_true(cell_of("\u22121\u00A0234\u00A0567,5", comma).number == -1234567.5);
    assert_true(cell_of("0,234", unknown).number == 0.234);
    assert_true(cell_of("-inf", point).number == -INFINITY);
    assert_int_equal(cell_of("1,234", point).number_form, HZ_NUMBER_UNCLEAR);
    assert_int_equal(cell_of("1.234", comma).number_form, HZ_NUMBER_UNCLEAR);
    assert_int_equal(cell_of("1.234", unknown).number_form, HZ_NUMBER_UNCLEAR);
    assert_int_equal(cell_of("1,5", point).number_form, HZ_NUMBER_OTHER_MARK);
    static const char *const words[] = {"0x10", "1e", "e5", "1,23,456", "12 34", "-", "1_000", "5%", "<5", "None"};
    for (size_t i = 0; i < HZ_COUNT(words); i++) assert_int_equal(cell_of(words[i], point).kind, HZ_CELL_WORD);
    static const char *const missing[] = {"", "NA", ".", ".a", ".Z", "nan", "#N/A", "NULL", "\\N"};
    for (size_t i = 0; i < HZ_COUNT(missing); i++) assert_int_equal(cell_of(missing[i], point).kind, HZ_CELL_MISSING);
}

static void dates_agree_with_the_calendar(void **state) {
    (void)state;
    static const char *const forms[] = {"%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%d/%m/%Y",  "%d.%m.%Y",
                                        "%d%b%Y",   "%d%b%Y:%H:%M:%S",    "%d-%b-%Y",       "%B %d, %Y", "%d %B %Y"};
    char text[64], buffer[HZ_NUMBER_SIZE];
    for (int days = -70000; days < 50000; days += 7 + abs(days) % 5) {
        time_t seconds = (time_t)days * 86400 + 86399;
        struct tm date;
        gmtime_r(&seconds, &date);
        for (size_t i = 0; i < HZ_COUNT(forms); i++) {
            REQUIRE(strftime(text, sizeof text, forms[i], &date) > 0);
            REQUIRE(cell_of(text, point).date.day_first == days);
            if (i == 0) assert_string_equal(hz_spell_date(days, buffer).start, text);
        }
        REQUIRE(strftime(text, sizeof text, "%m/%d/%Y %I:%M %p", &date) > 0);
        REQUIRE(cell_of(text, point).date.month_first == days);
        REQUIRE(hz_days_from_yyyymmdd((date.tm_year + 1900) * 1e4 + (date.tm_mon + 1) * 100 + date.tm_mday) == days);
    }
}

static void imperfect_dates_are_told_apart(void **state) {
    (void)state;
    assert_int_equal(cell_of("1900-02-29", point).date_form, HZ_DATE_IMPOSSIBLE);
    assert_int_equal(cell_of("13/13/2000", point).date_form, HZ_DATE_IMPOSSIBLE);
    assert_int_equal(cell_of("31/12/99", point).date_form, HZ_DATE_SHORT_YEAR);
    assert_int_equal(cell_of("1999-12-31 at noon", point).kind, HZ_CELL_WORD);
    assert_int_equal(cell_of("60-69", point).kind, HZ_CELL_WORD);
    static const char *const months[] = {"1970-02", "02/1970", "FEB1970"};
    for (size_t i = 0; i < HZ_COUNT(months); i++) {
        assert_int_equal(cell_of(months[i], point).date_form, HZ_DATE_MONTH);
        assert_true(cell_of(months[i], point).date.day_first == 31 + 14);
    }
    assert_true(hz_days_from_yyyymm(197002) == 31 + 14);
}

static void placeholders_match_by_value(void **state) {
    (void)state;
    hz_missing_codes placeholders = {0};
    REQUIRE(hz_missing_codes_add(&placeholders, "-9") && hz_missing_codes_add(&placeholders, "1900-01-01") &&
            hz_missing_codes_add(&placeholders, "unknown"));
    static const char *const cells[] = {"-9,0", "01/01/1900", "01JAN1900", "19000101", "Unknown", "9", "02/01/1900"};
    for (size_t i = 0; i < HZ_COUNT(cells); i++) {
        hz_cell cell = cell_of(cells[i], comma);
        assert_int_equal(hz_missing_codes_match(&placeholders, hz_slice_of(cells[i]), &cell), i < 5);
    }
    hz_missing_codes_clear(&placeholders);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_round_as_strtod_does),   cmocka_unit_test(numbers_are_spelled_briefly_and_read_back),
        cmocka_unit_test(marks_decide_or_leave_doubt),    cmocka_unit_test(dates_agree_with_the_calendar),
        cmocka_unit_test(imperfect_dates_are_told_apart), cmocka_unit_test(placeholders_match_by_value)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
