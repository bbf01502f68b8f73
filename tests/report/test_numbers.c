#include "support/check.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "report/draw/axis.h"
#include "report/tables/sheet.h"

#include <math.h>
#include <string.h>

/* Expected values are scipy.stats.chi2.sf's. */
static void chi_square_tails_hold_far_out_and_for_many_degrees(void **state) {
    (void)state;
    static const struct {
        double statistic;
        size_t degrees;
        double tail;
    } cases[] = {{3.84, 1, 0.0500435212487},
                 {0.5, 2, 0.778800783071},
                 {7.3, 5, 0.199267789921},
                 {900, 4, 1.66594126389e-193},
                 {1050, 999, 0.127777345982},
                 {21000, 19999, 4.16879271374e-07},
                 {1500, 2000, 1}};
    for (size_t i = 0; i < HZ_COUNT(cases); i++)
        ASSERT_NEAR(hz_chi_square_tail(cases[i].statistic, cases[i].degrees) / cases[i].tail, 1, 1e-8);
    assert_true(isnan(hz_chi_square_tail(NAN, 2)) && isnan(hz_chi_square_tail(1, 0)));
    assert_true(hz_chi_square_tail(0, 3) == 1 && hz_chi_square_tail(INFINITY, 3) == 0);
}

static void numbers_never_round_to_nothing(void **state) {
    (void)state;
    assert_string_equal(hz_show_fixed(3.2e-7, 3).text, "3.2e-07");
    assert_string_equal(hz_show_fixed(-0.0, 2).text, "0.00");
    assert_string_equal(hz_show_digits(0.0123456, 3).text, "0.0123");
    assert_string_equal(hz_show_count(-123456789).text, "-123,456,789");
    assert_string_equal(hz_show_p(1e-300).text, "<0.0001");
    assert_string_equal(hz_show_ratio(NAN, 2).text, "");
}

static void markup_is_escaped_and_malformed_text_replaced(void **state) {
    (void)state;
    hz_text text = {0};
    hz_text_add_markup(&text, "<é\"'&\x1b\xff\xed\xa0\x80\xe2\x82");
    assert_string_equal(text.data, "&#60;é&#34;&#39;&#38;\uFFFD\uFFFD\uFFFD\uFFFD\uFFFD\uFFFD\uFFFD");
    hz_text_clear(&text);
}

static void a_sheet_aligns_characters_and_saves_every_digit(void **state) {
    (void)state;
    hz_sheet sheet = hz_sheet_start("Name|Unused|Value");
    static const char *const names[] = {"éé", "=cmd()"};
    for (size_t i = 0; i < HZ_COUNT(names); i++) {
        hz_sheet_words(&sheet, "%s", names[i]);
        hz_sheet_count(&sheet, NAN);
        hz_sheet_fixed(&sheet, -0.123456789 * (double)(i + 1), 1);
    }
    hz_text text = {0};
    hz_sheet_write_text(&sheet, &text);
    assert_string_equal(text.data, "  Name    Value\n  éé       -0.1\n  =cmd()   -0.2\n");
    hz_text_clear(&text);
    hz_sheet_write_csv(&sheet, &text);
    assert_string_equal(text.data, "Name,Unused,Value\néé,,-0.123456789\n\"'=cmd()\",,-0.246913578\n");
    hz_text_clear(&text);
    hz_sheet_clear(&sheet);
}

static void check_axis(const hz_plot_axis *axis, size_t intervals) {
    assert_in_range(axis->count, 2, intervals + 2);
    for (size_t i = 0; i < axis->count; i++) {
        char plain[HZ_NUMBER_SIZE] = "";
        for (const char *c = axis->labels[i].text; *c; c++)
            if (*c != ',') plain[strlen(plain)] = *c;
        double labelled;
        assert_true(hz_parse_number(plain, &labelled));
        ASSERT_NEAR(hz_axis_place(axis, labelled, 0, 1), hz_axis_place(axis, axis->ticks[i], 0, 1), 1e-6);
        ASSERT_NEAR(hz_axis_place(axis, axis->ticks[i], 0, 1), 0.5, 0.5 + 1e-6);
    }
}

static void labels_are_true_to_their_ticks_on_any_range(void **state) {
    (void)state;
    for (int size = -40; size <= 40; size++)
        for (int spread = -16; spread <= 40; spread++) {
            double low = pow(1.9, size), high = low * (1 + pow(1.6, spread));
            hz_plot_axis axes[] = {hz_linear_axis(low, high, 6, false), hz_linear_axis(-low, high, 6, true),
                                   hz_log_axis(low, high, 7)};
            for (size_t i = 0; i < HZ_COUNT(axes); i++) check_axis(&axes[i], 7);
        }
    hz_plot_axis ages = hz_linear_axis(65, 103.3, 9, false), empty = hz_linear_axis(0, 0, 6, true);
    assert_string_equal(ages.labels[1].text, "70");
    check_axis(&empty, 6);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(chi_square_tails_hold_far_out_and_for_many_degrees),
                                       cmocka_unit_test(numbers_never_round_to_nothing),
                                       cmocka_unit_test(markup_is_escaped_and_malformed_text_replaced),
                                       cmocka_unit_test(a_sheet_aligns_characters_and_saves_every_digit),
                                       cmocka_unit_test(labels_are_true_to_their_ticks_on_any_range)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
