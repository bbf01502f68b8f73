#include "support/check.h"

#include "base/options.h"
#include "base/quadrature.h"
#include "base/random.h"
#include "base/sum.h"

#include <math.h>

static void sums_ignore_order(void **state) {
    (void)state;
    enum { TERMS = 1000 };
    double terms[TERMS];
    hz_random random = hz_random_stream(1, 0);
    for (size_t i = 0; i < TERMS; i++) terms[i] = hz_random_normal(&random) * exp(8 * hz_random_normal(&random));
    hz_sum forward = {0}, odd = {0}, even = {0};
    for (size_t i = 0; i < TERMS; i++) hz_sum_add(&forward, terms[i]);
    for (size_t i = TERMS; i-- > 0;) hz_sum_add(i % 2 ? &odd : &even, terms[i]);
    hz_sum_merge(&odd, &even);
    assert_true(hz_sum_value(&forward) == hz_sum_value(&odd));
    for (size_t i = 0; i < TERMS; i++) hz_sum_add(&forward, -terms[i]);
    hz_sum_add(&forward, 1e-9);
    ASSERT_NEAR(hz_sum_value(&forward), 1e-9, 1e-26);
}

static void sums_spoil_instead_of_wrapping(void **state) {
    (void)state;
    hz_sum large = {0}, other = {0};
    hz_sum_add(&large, 1e26);
    assert_true(hz_sum_value(&large) == 1e26);
    hz_sum_add(&other, 1e28);
    hz_sum_add(&other, -1e28);
    hz_sum_merge(&large, &other);
    assert_true(isnan(hz_sum_value(&large)));
}

static void gauss_rules_integrate_polynomials(void **state) {
    (void)state;
    for (size_t count = 1; count <= 32; count++) {
        double nodes[32], weights[32], integral = 0;
        hz_gauss_legendre(count, nodes, weights);
        for (size_t i = 0; i < count; i++) integral += weights[i] * pow(nodes[i], (double)(2 * count - 1));
        ASSERT_NEAR(integral, 1 / (double)(2 * count), 1e-15);
    }
}

static void csv_fields_stay_text(void **state) {
    (void)state;
    const char *cases[][2] = {{"ill", "ill"}, {"a,\"b\"", "\"a,\"\"b\"\"\""}, {"=1+1", "\"'=1+1\""}, {"-1.5", "-1.5"}};
    for (size_t i = 0; i < HZ_COUNT(cases); i++) {
        hz_text text = {0};
        hz_text_add_csv(&text, cases[i][0]);
        assert_string_equal(hz_text_view(&text), cases[i][1]);
        hz_text_clear(&text);
    }
}

static void options_are_checked(void **state) {
    (void)state;
    hz_error error;
    hz_options *options = hz_options_create();
    int64_t count = 0;
    ASSERT_OK(&error, hz_options_set(options, "drws", "1e6"));
    ASSERT_REFUSED(&error, hz_options_check(options, (const char *[]){"seed", "draws", NULL}, &error), "'draws'?");
    ASSERT_OK(&error, hz_option_integer(options, "drws", 0, INT64_MAX, &count, &error));
    assert_int_equal(count, 1000000);
    ASSERT_REFUSED(&error, hz_option_integer(options, "drws", 0, 10, &count, &error), "from 0 to 10");
    hz_options_free(options);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(sums_ignore_order),
                                       cmocka_unit_test(sums_spoil_instead_of_wrapping),
                                       cmocka_unit_test(gauss_rules_integrate_polynomials),
                                       cmocka_unit_test(csv_fields_stay_text), cmocka_unit_test(options_are_checked)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
