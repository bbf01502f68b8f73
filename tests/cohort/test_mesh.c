#include "support/check.h"

#include "base/random.h"
#include "cohort/knots/mesh.h"

#include <math.h>

static double share_of(size_t quantile) {
    return ((double)quantile + 0.5) / HZ_EVENT_QUANTILES;
}

static hz_event_times uniform_events(double low, double high) {
    hz_event_times events = {.count = 1000};
    for (size_t i = 0; i < HZ_EVENT_QUANTILES; i++) events.quantiles[i] = low + (high - low) * share_of(i);
    return events;
}

static hz_mesh mesh_of_uniform(double low, double high) {
    hz_event_times events = uniform_events(low, high);
    return hz_mesh_for_events(&events, 0, 100, 20);
}

static void even_events_or_none_give_equal_knots(void **state) {
    (void)state;
    hz_event_times none = uniform_events(NAN, NAN);
    const hz_mesh meshes[] = {mesh_of_uniform(0, 100), hz_mesh_for_events(&none, 0, 100, 20)};
    for (size_t m = 0; m < 2; m++) {
        assert_int_equal(meshes[m].spans, 20);
        for (size_t k = 0; k <= 20; k++) ASSERT_NEAR(meshes[m].knots[k], 5.0 * (double)k, 1e-9);
    }
}

/* The mixture has the density 0.7 / 10 + 0.3 / 100 there, so a twentieth of it is 0.685 wide. */
static void spans_in_a_peak_are_quantiles_of_the_mixture(void **state) {
    (void)state;
    hz_mesh mesh = mesh_of_uniform(40, 50);
    size_t k = 0;
    while (mesh.knots[k] < 45) k++;
    ASSERT_NEAR(mesh.knots[k] - mesh.knots[k - 1], 0.05 / 0.073, 0.02);
}

static hz_event_times random_events(hz_random *random) {
    hz_event_times events = {.count = 500};
    double centre = 100 * hz_random_uniform(random), spread = pow(1000, hz_random_uniform(random)) / 50;
    double unit = hz_random_uniform(random) < 0.5 ? 1e-9 : 1;
    for (size_t i = 0; i < HZ_EVENT_QUANTILES; i++) {
        double time = centre + spread * log(share_of(i) / (1 - share_of(i)));
        events.quantiles[i] = fmin(fmax(round(time / unit) * unit, 0), 100);
    }
    return events;
}

/* Rounding the number of spans stretches all of them alike, by an eighth at most. */
static void any_mesh_is_graded(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 200; seed++) {
        hz_random random = hz_random_stream(seed, 0);
        hz_event_times events = random_events(&random);
        hz_mesh mesh = hz_mesh_for_events(&events, 0, 100, 6 + 14 * hz_random_uniform(&random));
        const double *k = mesh.knots;
        assert_true(k[0] == 0 && k[mesh.spans] == 100 && mesh.spans >= HZ_FEWEST_SPANS);
        for (size_t i = 0; i < mesh.spans; i++) {
            assert_true(k[i + 1] > k[i]);
            for (size_t j = 0; j < mesh.spans; j++) {
                double distance = fabs(k[i] + k[i + 1] - k[j] - k[j + 1]) / 2;
                assert_true(k[i + 1] - k[i] <= k[j + 1] - k[j] + 1.125 * distance / 2 + 1e-9);
            }
        }
    }
}

static void spans_are_wider_than_the_unit_of_tied_times(void **state) {
    (void)state;
    hz_event_times years = uniform_events(0, 10);
    for (size_t i = 0; i < HZ_EVENT_QUANTILES; i++) years.quantiles[i] = ceil(years.quantiles[i]);
    hz_mesh mesh = hz_mesh_for_events(&years, 0, 10, 20);
    for (size_t k = 0; k < mesh.spans; k++) assert_true(mesh.knots[k + 1] - mesh.knots[k] > 1.8);
}

static void only_like_events_share_a_mesh(void **state) {
    (void)state;
    const hz_mesh early = mesh_of_uniform(0, 70), late = mesh_of_uniform(20, 100);
    const hz_mesh peaks[] = {mesh_of_uniform(5, 7), mesh_of_uniform(45, 47), mesh_of_uniform(85, 87)};
    hz_mesh common = hz_mesh_in_common((const hz_mesh *[]){&early, &late}, 2);
    assert_true(hz_mesh_serves(&common, &early) && hz_mesh_serves(&common, &late) && common.spans <= 22);
    assert_false(hz_mesh_serves(&common, &peaks[0]));
    common = hz_mesh_in_common((const hz_mesh *[]){&peaks[0], &peaks[1], &peaks[2]}, 3);
    assert_false(hz_mesh_serves(&common, &peaks[1]));
}

static void a_grid_misses_a_peak_of_many_events(void **state) {
    (void)state;
    const hz_mesh grid = {{0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100}, 10};
    hz_event_times peak = uniform_events(1, 4), broad = uniform_events(0, 20);
    assert_true(hz_mesh_misses(&grid, &peak));
    assert_false(hz_mesh_misses(&grid, &broad));
    peak.count = 5;
    assert_false(hz_mesh_misses(&grid, &peak));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(even_events_or_none_give_equal_knots),
                                       cmocka_unit_test(spans_in_a_peak_are_quantiles_of_the_mixture),
                                       cmocka_unit_test(any_mesh_is_graded),
                                       cmocka_unit_test(spans_are_wider_than_the_unit_of_tied_times),
                                       cmocka_unit_test(only_like_events_share_a_mesh),
                                       cmocka_unit_test(a_grid_misses_a_peak_of_many_events)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
