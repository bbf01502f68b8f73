#include "support/check.h"

#include "base/arrays/arrays.h"
#include "base/options.h"
#include "base/quadrature.h"
#include "base/random.h"
#include "base/sum.h"

#include <math.h>
#include <string.h>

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

enum { LONGEST = 75 };

static void check_counts(const hz_array_loops *loops, const double *values, const double *others, size_t count) {
    double low = 0.5, high = 0.5, least = 0.5, most = 0.5;
    size_t smaller = 0, missing = 0;
    uint64_t sums[LONGEST] = {0};
    loops->widen_range(values, count, &low, &high);
    loops->add_where_less(values, others, count, 7, sums);
    for (size_t i = 0; i < count; i++) {
        least = fmin(least, values[i]);
        most = fmax(most, values[i]);
        smaller += values[i] > -2 && values[i] < 2;
        missing += values[i] != values[i];
        assert_int_equal(sums[i], values[i] < others[i] ? 7 : 0);
    }
    assert_true(low == least && high == most);
    assert_int_equal(loops->count_smaller(values, count, 2), smaller);
    assert_int_equal(loops->count_missing(values, count), missing);
}

/* With each value's predecessor for `before`, the changes are the runs. */
static void check_coding(const hz_array_loops *loops, const double *values, size_t count) {
    double changes[LONGEST + 1] = {0}, restored[LONGEST + 1] = {0}, expanded[LONGEST + 1] = {0};
    uint8_t marks[LONGEST / 8 + 1];
    size_t found = loops->find_changes(values, values - 1, count, marks, changes), expected = 0;
    for (size_t i = 0; i < count; i++) {
        bool differs = isnan(values[i]) ? !isnan(values[i - 1]) : values[i] != values[i - 1];
        assert_int_equal(marks[i / 8] >> i % 8 & 1, differs);
        if (differs) assert_memory_equal(&changes[expected++], &values[i], sizeof(double));
    }
    assert_int_equal(found, expected);
    assert_int_equal(loops->apply_changes(marks, changes, values - 1, count, restored), expected);
    loops->expand_runs(marks, changes, count, expanded);
    assert_memory_equal(restored, values, count * sizeof(double));
    assert_memory_equal(expanded, values, count * sizeof(double));
    assert_true(restored[count] == 0 && expanded[count] == 0);
}

static void array_loops_agree_on_every_instruction_set(void **state) {
    (void)state;
    static const double choices[] = {-INFINITY, -2, 0, 1, 1, 1, 3, NAN};
    hz_random random = hz_random_stream(2, 0);
    for (hz_isa isa = 0; isa < HZ_ISA_COUNT; isa++)
        for (size_t count = 0; hz_isa_available(isa) && count <= LONGEST; count++) {
            const hz_array_loops *loops = HZ_ISA_SELECT(isa, hz_array_loops);
            double values[LONGEST + 1] = {99};
            for (size_t i = 1; i <= count; i++) values[i] = choices[(size_t)(8 * hz_random_uniform(&random))];
            check_counts(loops, values + 1, values, count);
            check_coding(loops, values + 1, count);
            /* The first two outputs of SplitMix64 from a seed of 0. */
            assert_int_equal(loops->sum_scrambled((uint64_t[2]){0}, 2, 0, 0x9E3779B97F4A7C15),
                             0xE220A8397B1DCDAF + 0x6E789E6AA1B965F4);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(sums_ignore_order),
                                       cmocka_unit_test(array_loops_agree_on_every_instruction_set),
                                       cmocka_unit_test(sums_spoil_instead_of_wrapping),
                                       cmocka_unit_test(gauss_rules_integrate_polynomials),
                                       cmocka_unit_test(csv_fields_stay_text),
                                       cmocka_unit_test(options_are_checked)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
