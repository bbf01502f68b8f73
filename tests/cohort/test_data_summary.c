/* Knots, levels, crude counts and the refusals that need the whole cohort. */
#include "support/cohorts.h"

#include <math.h>
#include <string.h>

#define SURVIVAL(data, transition)                                                                                     \
    "states: [alive, dead]\ndata: {" data "events: [{into: dead, status: dead, at: t}]}\n"                             \
    "transitions: {alive -> dead: {" transition "}}"
#define ILLNESS_DEATH(last)                                                                                            \
    "states: [healthy, ill, dead]\n"                                                                                   \
    "data: {weight: w, events: [{into: ill, after: l, by: r}, {into: dead, status: dead, at: t}]}\n"                   \
    "transitions: {healthy -> ill: {}, healthy -> dead: {}, ill -> dead: {" last "}}"

static void assert_refusal(hz_context *context, const char *model, const char *table, const char *part) {
    test_cohort built;
    ASSERT_REFUSED(&context->error, try_cohort(context, model, table, NULL, &built), part);
    free_cohort(&built);
}

static void assert_knots(hz_context *context, const char *model, const char *table, const double *knots, size_t count) {
    test_cohort built = make_cohort(context, model, table, false);
    const hz_baseline *baseline = &built.cohort->layout->baselines[0];
    assert_int_equal(baseline->knot_count, count);
    for (size_t index = 0; index < count; index++) ASSERT_NEAR(baseline->knots[index], knots[index], 1e-14);
    free_cohort(&built);
}

static void knots_are_placed_as_asked(void **state) {
    const char *table = "dead,t\n1,1\n1,2\n1,3\n1,4\n1,5\n1,7\n0,12\n";
    assert_knots(*state, SURVIVAL("", "baseline: {knots: 4}"), table, (double[]){0, 4, 8, 12}, 4);
    assert_knots(*state, SURVIVAL("", "baseline: {knots: 4, placement: quantile}"), table, (double[]){0, 2, 4, 12}, 4);
    assert_knots(*state, SURVIVAL("", "baseline: {knots: 4, placement: quantile}"), "dead,t\n1,2\n1,2\n0,3\n",
                 (double[]){0, 2, 3}, 3);
    assert_knots(*state, SURVIVAL("", "baseline: {family: piecewise, cuts: [3]}"), table, (double[]){0, 3, 12}, 3);
    assert_refusal(*state, SURVIVAL("", "baseline: {knots: [0, 5, 11.5]}"), table, "which run from 0 to 12");
    assert_refusal(*state, SURVIVAL("", "baseline: {knots: [1, 5, 12]}"), table, "do not cover the data");
    assert_refusal(*state, SURVIVAL("", "baseline: {family: piecewise, cuts: [3, 12]}"), table, "a cut at 12");
}

/* Each of the values 1 to 3,000 has itself for a weight, so that k (k + 1) / 2 lies at or below k. With an outlier of
 * next to no weight, they all fall into one bin of the histogram. */
static void a_smooth_term_has_its_knots_at_weighted_quantiles(void **state) {
    enum { VALUES = 3000 };
    for (int outlier = 0; outlier < 2; outlier++) {
        hz_text table = {0};
        hz_text_printf(&table, "dead,t,x,w\n0,1,%d,1e-3\n", outlier ? 100000000 : VALUES);
        for (int i = 0; i < VALUES; i++)
            hz_text_printf(&table, "1,%d,%d,%d\n", 1 + i % 9, 1 + i * 7 % VALUES, 1 + i * 7 % VALUES);
        test_cohort built =
            make_cohort(*state, SURVIVAL("weight: w, ", "covariates: [{smooth: x, knots: 5, placement: quantile}]"),
                        table.data, false);
        hz_knots knots = hz_term_knots(built.cohort->layout, 0);
        assert_int_equal(knots.count, 5);
        for (int k = 1; k < 4; k++)
            ASSERT_NEAR(knots.values[k], ceil(sqrt(0.25 + k * VALUES * (VALUES + 1) / 4.0) - 0.5), 0);
        free_cohort(&built);
        hz_text_clear(&table);
    }
}

/* One subject in a hundred falls ill, and one lives ten times as long as the rest. Deaths thin out towards
 * time 10, so that the common grid follows them and is not replaced by graded knots. */
static test_cohort skewed_cohort(hz_context *context, double weight, double unit) {
    hz_text table = {0};
    hz_text_printf(&table, "w,l,r,dead,t\n%g,0,,0,%.17g\n", weight, 100 * unit);
    for (int index = 1; index <= 300; index++) {
        double death = 10 * (1 - sqrt(1 - index / 300.0)) * unit;
        hz_text_printf(&table, "%g,0,%.17g,1,%.17g\n", weight, index % 100 ? INFINITY : death / 2, death);
    }
    test_cohort built = make_cohort(context, ILLNESS_DEATH(""), table.data, false);
    hz_text_clear(&table);
    return built;
}

static void automatic_knots_follow_the_events(void **state) {
    test_cohort small = skewed_cohort(*state, 1, 1), days = skewed_cohort(*state, 1, 365.25);
    test_cohort large = skewed_cohort(*state, 100, 1);
    const hz_baseline *few = &small.cohort->layout->baselines[1], *many = large.cohort->layout->baselines;
    assert_int_equal(few->knot_count, 9);
    assert_true(few->knots[0] == 0 && few->knots[7] < 10 && few->knots[8] == 100);
    for (size_t index = 0; index < few->knot_count; index++)
        ASSERT_NEAR(days.cohort->layout->baselines[1].knots[index] / 365.25, few->knots[index], 1e-13);
    assert_in_range(many[1].knot_count, 15, 20);
    assert_int_equal(2 * many[0].knot_count - 1, many[1].knot_count);
    for (size_t index = 0; index < many[0].knot_count; index++)
        assert_true(many[0].knots[index] == many[1].knots[2 * index]);
    free_cohort(&small);
    free_cohort(&days);
    free_cohort(&large);
}

static double total(const double *bands) {
    double sum = 0;
    for (size_t band = 0; band < HZ_CRUDE_BANDS; band++) sum += bands[band];
    return sum;
}

static void counts_tell_seen_from_possible(void **state) {
    test_cohort built =
        make_cohort(*state, ILLNESS_DEATH(""),
                    "w,l,r,dead,t\n2,2,4,1,8\n1,3,,1,5\n1,6,,1,6\n1,1,,0,7\n1,0,,0,0\n0,1,2,1,3\n", false);
    const hz_census *census = &built.cohort->census;
    assert_memory_equal(census->seen, ((int64_t[]){1, 1, 1}), 3 * sizeof(int64_t));
    assert_memory_equal(census->possible, ((int64_t[]){3, 2, 2}), 3 * sizeof(int64_t));
    assert_true(census->rows == 6 && census->subjects == 5 && census->dropped == 0);
    assert_true(census->weight == 6 && census->person_time == 26);
    const hz_crude *crude = &built.cohort->crude;
    assert_true(crude->events[0][3] == 2 && total(crude->events[1]) == 2 && crude->events[2][7] == 2);
    ASSERT_NEAR(total(crude->exposure[0]), 2 * 3 + 5 + 6 + 7, 1e-13);
    ASSERT_NEAR(total(crude->exposure[1]), 2 * 5, 1e-13);
    free_cohort(&built);
}

static void transitions_need_events(void **state) {
    const char *survivors = "w,l,r,dead,t\n1,1,2,0,3\n1,1,,1,4\n";
    assert_refusal(*state, ILLNESS_DEATH(""), "w,l,r,dead,t\n1,1,,1,4\n", "seen to make the transition healthy -> ill");
    assert_refusal(*state, ILLNESS_DEATH(""), survivors, "seen to make the transition ill -> dead");
    assert_refusal(*state, ILLNESS_DEATH(""), "w,l,r,dead,t\n1,1,2,0,3\n", "makes the transition healthy -> dead");
    test_cohort borrowed = make_cohort(*state, ILLNESS_DEATH("baseline: {same_as: healthy -> dead}"), survivors, false);
    test_cohort evaluated = make_cohort(*state, ILLNESS_DEATH(""), survivors, true);
    assert_true(borrowed.cohort->census.seen[2] == 0 && evaluated.cohort->census.possible[2] == 1);
    free_cohort(&borrowed);
    free_cohort(&evaluated);
}

static void levels_without_events_are_marked(void **state) {
    test_cohort built = make_cohort(*state, SURVIVAL("weight: w, ", "covariates: [g], baseline: {family: constant}"),
                                    "w,dead,t,g\n1,0,1,a\n1,1,2,c\n1,1,3,b\n1,0,4,d\n0,1,5,e\n", false);
    const hz_layout *layout = built.cohort->layout;
    const char *names[] = {"g=a", "g=c", "g=d"};
    const size_t subjects[] = {0, 1, 3};
    assert_int_equal(layout->coefficient_count, HZ_COUNT(names));
    for (size_t index = 0; index < HZ_COUNT(names); index++) {
        assert_string_equal(layout->coefficients[index].name, names[index]);
        assert_int_equal(built.cohort->eventless[layout->coefficients[index].parameter], index != 1);
        assert_true(built.cohort->blocks[0].design[index][subjects[index]] > 0);
        ASSERT_NEAR(layout->columns[index].mean, index == 1 ? 0.5 : 0, 1e-15);
    }
    free_cohort(&built);
}

static void dependent_covariates_are_named(void **state) {
    hz_text table = {0};
    hz_text_add(&table, "dead,t,x,y,z,sum,one,same,sex,town,wealth,year,square\n");
    for (int row = 0; row < 60; row++)
        hz_text_printf(&table, "1,%d,%d,%d,%d,%.17g,1,a,%d,t%d,%d,%d,%d\n", row + 1, row % 7, row % 11, row % 13,
                       1e9 + 0.1 * (row % 7) - 3 * (row % 13), row % 2, row % 10, row % 10 * (row % 10), 1930 + row % 9,
                       (1930 + row % 9) * (1930 + row % 9));
    assert_refusal(*state, SURVIVAL("", "covariates: [x, y, z, sum]"), table.data, "sum is collinear with x, z, so");
    assert_refusal(*state, SURVIVAL("", "covariates: [x, one]"), table.data, "one is constant (always 1)");
    assert_refusal(*state, SURVIVAL("", "covariates: [same]"), table.data, "same is constant (always a)");
    assert_refusal(*state, SURVIVAL("", "covariates: [smooth(one)]"), table.data, "one is constant");
    assert_refusal(*state, SURVIVAL("", "covariates: [x, sex], baseline: {strata: town}"), table.data,
                   "sex is collinear with the strata of town");
    assert_refusal(*state, SURVIVAL("", "covariates: [x, town, wealth]"), table.data,
                   "wealth is collinear with the levels of town");
    test_cohort built =
        make_cohort(*state, SURVIVAL("", "covariates: [year, square, one], fixed: {one: 0}"), table.data, false);
    assert_int_equal(built.cohort->layout->column_count, 3);
    free_cohort(&built);
    hz_text_clear(&table);
}

static void a_large_cohort_has_a_few_sampled_blocks(void **state) {
    hz_text table = {0};
    hz_text_add(&table, "dead,t\n");
    for (int row = 0; row < 21 * HZ_BLOCK_ROWS; row++) hz_text_add(&table, row % 3 ? "0,2\n" : "1,1\n");
    test_cohort built = make_cohort(*state, SURVIVAL("", ""), table.data, false);
    for (size_t index = 0; index < built.cohort->block_count; index++)
        assert_int_equal(built.cohort->blocks[index].sampled, index % 5 == 2);
    ASSERT_NEAR(total(built.cohort->crude.events[0]) / (7 * HZ_BLOCK_ROWS), 1, 0.01);
    free_cohort(&built);
    hz_text_clear(&table);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(knots_are_placed_as_asked),
                                       cmocka_unit_test(a_smooth_term_has_its_knots_at_weighted_quantiles),
                                       cmocka_unit_test(automatic_knots_follow_the_events),
                                       cmocka_unit_test(counts_tell_seen_from_possible),
                                       cmocka_unit_test(transitions_need_events),
                                       cmocka_unit_test(levels_without_events_are_marked),
                                       cmocka_unit_test(dependent_covariates_are_named),
                                       cmocka_unit_test(a_large_cohort_has_a_few_sampled_blocks)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
