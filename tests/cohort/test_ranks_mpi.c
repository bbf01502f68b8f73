/* One cohort, whatever its layout, the order of its rows and the number of ranks. */
#include "base/random.h"
#include "cohort/ranges/quantiles.h"
#include "cohort/record.h"
#include "parallel/collective.h"
#include "support/cohorts.h"

#include <math.h>
#include <xxhash.h>

enum { SUBJECTS = 2 * HZ_BLOCK_ROWS + 100, PLACES = 12, VISITS = 5 };

#define TRANSITIONS                                                                                                    \
    "states: [healthy, ill, dead]\n"                                                                                   \
    "transitions:\n"                                                                                                   \
    "  healthy -> ill: {covariates: [income, tiny, factor(place), after(treated)], baseline: {strata: sex}}\n"         \
    "  healthy -> dead: {covariates: [born], baseline: {knots: 5, placement: quantile}}\n"                             \
    "  ill -> dead: {covariates: [smooth(born)]}\n"
static const char by_subject[] = TRANSITIONS "data: {weight: w, cluster: place, id: id, entry: e, events: [{into: ill, "
                                             "after: l, by: r}, {into: dead, status: dead, at: t}]}";
static const char by_visit[] =
    TRANSITIONS "data: {weight: w, cluster: place, id: id, visits: {time: t, state: s, exact: "
                "[dead], codes: {1: healthy, 2: ill, 3: dead, 9: [healthy, ill]}}}";

typedef struct person {
    double entry, last_healthy, first_ill, exit, weight, income, tiny, born, treated;
    int sex, place;
    bool ill, dead;
} person;

static double sixteenths(hz_random *random, double most) {
    return ceil(16 * most * hz_random_uniform(random)) / 16;
}

static person person_of(size_t index) {
    hz_random random = hz_random_stream(7, index);
    person one = {.entry = 60 + sixteenths(&random, 20)};
    one.last_healthy = one.entry + sixteenths(&random, 10);
    one.first_ill = one.last_healthy + sixteenths(&random, 3);
    one.exit = one.first_ill + sixteenths(&random, 5);
    one.weight = ceil(sixteenths(&random, 3));
    one.income = 1e9 + sixteenths(&random, 1000);
    one.tiny = 1e-9 * sixteenths(&random, 1);
    one.born = 1900 + sixteenths(&random, 40);
    one.treated = one.entry + sixteenths(&random, 40);
    one.sex = hz_random_uniform(&random) < 0.5;
    one.place = (int)(PLACES * hz_random_uniform(&random));
    one.ill = hz_random_uniform(&random) < 0.3;
    one.dead = hz_random_uniform(&random) < 0.6;
    return one;
}

static void start_row(hz_text *text, size_t index, const person *one) {
    hz_text_printf(text, "s%zu,%g,%.15g,%g,%.9g,%.9g,%d,%d,", index, one->weight, one->income, one->tiny, one->born,
                   one->treated, one->sex, one->place);
}

static char *subject_table(void) {
    hz_text text = {0};
    hz_text_add(&text, "id,w,income,tiny,born,treated,sex,place,e,l,r,dead,t\n");
    for (size_t index = 0; index < SUBJECTS; index++) {
        person one = person_of(index);
        start_row(&text, index, &one);
        hz_text_printf(&text, "%.9g,%.9g,%.9g,%d,%.9g\n", one.entry, one.last_healthy,
                       one.ill ? one.first_ill : INFINITY, one.dead, one.exit);
    }
    return hz_text_take(&text);
}

/* Unless a subject's rows are `together`, everyone's last visit comes first, and the others follow in other orders. One
 * is given twice, so that subjects straddle the ends of blocks. */
static char *visit_table(bool together) {
    hz_text text = {0};
    hz_text_add(&text, "id,w,income,tiny,born,treated,sex,place,t,s\n");
    for (size_t row = 0; row < (size_t)VISITS * SUBJECTS; row++) {
        size_t visit = together ? row % VISITS : row / SUBJECTS;
        size_t index = together ? row / VISITS : visit % 2 ? SUBJECTS - 1 - row % SUBJECTS : row % SUBJECTS;
        person one = person_of(index);
        double times[VISITS] = {one.exit, one.entry, one.first_ill, one.last_healthy, one.entry};
        int states[VISITS] = {one.dead ? 3 : 9, 1, one.ill ? 2 : 9, 1, 1};
        start_row(&text, index, &one);
        hz_text_printf(&text, "%.9g,%d\n", times[visit], states[visit]);
    }
    return hz_text_take(&text);
}

static test_cohort build(hz_context *context, const char *model, char *table) {
    test_cohort built = make_cohort(context, model, table, false);
    free(table);
    return built;
}

/* Of every block on every rank, and of what the layout learned from them. */
static int64_t fingerprint(hz_context *context, const hz_cohort *cohort) {
    const hz_layout *layout = cohort->layout;
    int64_t total = 0;
    for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++) {
        uint64_t hash = (uint64_t)block->number << 16 | block->cell << 1 | block->sampled;
        for (size_t index = 0, bytes; index < hz_block_array_count(layout); index++) {
            const void *array = hz_block_array(block, layout, index, &bytes);
            hash = XXH3_64bits_withSeed(array, bytes, hash);
        }
        total += (int64_t)(hash >> 16);
    }
    hz_allreduce_counts(context, &total, 1);
    uint64_t hash = XXH3_64bits_withSeed(&cohort->crude, sizeof cohort->crude, (uint64_t)total);
    hash = XXH3_64bits_withSeed(cohort->census.seen, sizeof cohort->census.seen, hash);
    hash = XXH3_64bits_withSeed(layout->wide_factors[0].shares, PLACES * sizeof(double), hash);
    for (const hz_baseline *baseline = layout->baselines; baseline < layout->baselines + 3; baseline++)
        hash = XXH3_64bits_withSeed(baseline->knots, baseline->knot_count * sizeof(double), hash);
    return (int64_t)(hash >> 1);
}

static void layouts_and_ranks_give_the_same_bits(void **state) {
    hz_context *world = *state, *alone;
    ASSERT_OK(&world->error, hz_context_split(world, world->rank, &alone));
    test_cohort single = build(alone, by_subject, subject_table());
    test_cohort subjects = build(world, by_subject, subject_table());
    assert_int_equal(single.cohort->block_count, 6);
    assert_true(single.cohort->changing_covariates);
    assert_int_equal(fingerprint(world, subjects.cohort), fingerprint(alone, single.cohort));
    for (int together = 0; together < 2; together++) {
        test_cohort visits = build(world, by_visit, visit_table(together));
        assert_int_equal(visits.cohort->census.subjects, SUBJECTS);
        assert_int_equal(fingerprint(world, visits.cohort), fingerprint(alone, single.cohort));
        free_cohort(&visits);
    }
    free_cohort(&single);
    free_cohort(&subjects);
    hz_context_free(alone);
}

static void each_group_gets_the_whole_cohort(void **state) {
    hz_context *world = *state, *group;
    ASSERT_OK(&world->error, hz_context_split(world, world->rank % 2, &group));
    test_cohort built = build(world, by_subject, subject_table());
    hz_cohort *copy;
    ASSERT_OK(&world->error, hz_cohort_regroup(world, built.cohort, group, &copy));
    assert_int_equal(fingerprint(group, copy), fingerprint(world, built.cohort));
    assert_true(copy->block_count > 0);
    hz_cohort_free(copy);
    free_cohort(&built);
    hz_context_free(group);
}

static void check_moments(const hz_design_column *column, const double *values, const double *weights) {
    long double total = 0, mean = 0, variance = 0;
    for (size_t index = 0; index < SUBJECTS; index++) total += weights[index];
    for (size_t index = 0; index < SUBJECTS; index++) mean += weights[index] * (long double)values[index] / total;
    for (size_t index = 0; index < SUBJECTS; index++)
        variance += weights[index] * (values[index] - mean) * (values[index] - mean) / total;
    ASSERT_NEAR(column->mean / (double)mean, 1, 1e-14);
    ASSERT_NEAR(column->deviation / sqrt((double)variance), 1, 1e-12);
}

static void moments_are_accurate_in_any_unit(void **state) {
    static double weights[SUBJECTS], incomes[SUBJECTS], tinies[SUBJECTS];
    for (size_t index = 0; index < SUBJECTS; index++) {
        person one = person_of(index);
        weights[index] = one.weight;
        incomes[index] = one.income;
        tinies[index] = one.tiny;
    }
    test_cohort built = build(*state,
                              "states: [alive, dead]\ntransitions: {alive -> dead: {covariates: [income, tiny]}}\n"
                              "data: {weight: w, entry: e, events: [{into: dead, status: dead, at: t}]}",
                              subject_table());
    check_moments(&built.cohort->layout->columns[0], incomes, weights);
    check_moments(&built.cohort->layout->columns[1], tinies, weights);
    free_cohort(&built);
}

static void quantiles_are_those_of_the_sorted_values(void **state) {
    hz_context *context = *state;
    hz_sample sample = {.typical_weight = 2};
    /* -500 to 499 in a scrambled order, the negative ones weighing three times as much. */
    for (int index = context->rank; index < 1000; index += context->ranks) {
        double value = index * 7 % 1000 - 500;
        hz_sample_add(&sample, value, value < 0 ? 3 : 1);
    }
    double shares[] = {0, 0.3, 0.3, 0.75, 0.9, 1};
    const double expected[] = {-500, -301, -301, -1, 299, 499};
    ASSERT_OK(&context->error, hz_sample_quantiles(context, &sample, shares, HZ_COUNT(shares)));
    assert_memory_equal(shares, expected, sizeof expected);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(layouts_and_ranks_give_the_same_bits), cmocka_unit_test(each_group_gets_the_whole_cohort),
        cmocka_unit_test(moments_are_accurate_in_any_unit), cmocka_unit_test(quantiles_are_those_of_the_sorted_values)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
