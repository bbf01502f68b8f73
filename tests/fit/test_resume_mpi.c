/* A run that resumes from any snapshot, on other ranks, ends with the same bits. */
#include "fitting.h"

#include <string.h>

enum { SUBJECTS = 9000, MOST_SAVES = 100 };

static const char *const RANGE = "1e2:1e6:2";
static const char *const MODEL = ILLNESS_DEATH "baseline: {knots: 4}\n"
                                               "transitions:\n"
                                               "  healthy -> ill: {covariates: [x]}\n"
                                               "  healthy -> dead: {baseline: {kappa: 1e4}}\n"
                                               "  ill -> dead: {baseline: {kappa: 1e4}}\n";

typedef struct recorder {
    hz_snapshot saved[MOST_SAVES];
    size_t count, interrupt_at;
    bool urgent;
    volatile sig_atomic_t flag;
} recorder;

static hz_status record(void *state, const hz_snapshot *snapshot, bool urgent, hz_error *error) {
    recorder *r = state;
    (void)error;
    REQUIRE(r->count < MOST_SAVES);
    for (size_t i = 0; i < snapshot->names.count; i++)
        REQUIRE(hz_snapshot_put(&r->saved[r->count], snapshot->names.items[i], snapshot->arrays[i].values,
                                snapshot->arrays[i].count));
    r->urgent = urgent;
    if (++r->count == r->interrupt_at) r->flag = 1;
    return HZ_OK;
}

static hz_status discard(void *state, const hz_snapshot *snapshot, bool urgent, hz_error *error) {
    (void)state, (void)snapshot, (void)urgent, (void)error;
    return HZ_OK;
}

static void forget(recorder *r) {
    while (r->count > 0) hz_snapshot_clear(&r->saved[--r->count]);
}

static void assert_same_bits(const test_fit *fit, const test_fit *expected) {
    size_t size = expected->estimate.covariance.size;
    assert_int_equal(fit->status, HZ_OK);
    assert_int_equal(fit->estimate.iterations, expected->estimate.iterations);
    assert_memory_equal(&fit->estimate.edf, &expected->estimate.edf, sizeof(double));
    assert_memory_equal(&fit->estimate.marginal_loglik, &expected->estimate.marginal_loglik, sizeof(double));
    assert_memory_equal(fit->estimate.kappas, expected->estimate.kappas, 3 * sizeof(double));
    assert_memory_equal(fit->estimate.parameters, expected->estimate.parameters, size * sizeof(double));
    assert_memory_equal(fit->estimate.covariance.values, expected->estimate.covariance.values,
                        size * size * sizeof(double));
    assert_int_equal(fit->grid.count, expected->grid.count);
    if (fit->grid.count > 0)
        assert_memory_equal(fit->grid.parameters, expected->grid.parameters, fit->grid.count * size * sizeof(double));
}

/* On the root alone. Returns the subjects evaluated. */
static int64_t resume(hz_context *alone, const char *model, const char *table, const char *range, hz_snapshot snapshot,
                      const test_fit *expected) {
    hz_checkpointer checkpointer = {snapshot, discard, NULL};
    test_fit fit = run_fit(alone, model, table, range, &checkpointer);
    assert_same_bits(&fit, expected);
    free_fit(&fit);
    return fit.effort.evaluated;
}

static void check_resumption(hz_context *world, const char *model, const char *range) {
    char *table = illness_table(SUBJECTS, HZ_NONE);
    hz_context *alone;
    ASSERT_OK(&world->error, hz_context_split(world, world->rank, &alone));
    recorder r = {0};
    hz_checkpointer checkpointer = {.save = record, .state = &r};
    test_fit whole = run_fit(world, model, table, range, &checkpointer);
    ASSERT_OK(&world->error, whole.status);
    for (size_t s = (size_t)world->ranks / 2; s < r.count; s += 2)
        assert_true(resume(alone, model, table, range, r.saved[s], &whole) <= whole.effort.evaluated);
    /* After the last point of a sweep, only the best one is looked at again. */
    if (range && r.count > 0)
        assert_true(resume(alone, model, table, range, r.saved[r.count - 1], &whole) <= 2 * SUBJECTS);

    size_t interrupt_at = r.count - 4;
    forget(&r);
    r.interrupt_at = interrupt_at;
    hz_context_set_interrupt(world, &r.flag);
    test_fit stopped = run_fit(world, model, table, range, &checkpointer);
    hz_context_set_interrupt(world, NULL);
    assert_int_equal(stopped.status, HZ_INTERRUPTED);
    if (hz_is_root(world)) {
        assert_true(r.urgent);
        resume(alone, model, table, range, r.saved[r.count - 1], &whole);
    }
    forget(&r);
    free_fit(&stopped);
    free_fit(&whole);
    hz_context_free(alone);
    free(table);
}

static void a_fit_resumes(void **state) {
    check_resumption(*state, MODEL, NULL);
}

static void a_sweep_resumes(void **state) {
    check_resumption(*state, MODEL, RANGE);
}

static void so_do_both_under_the_marginal_likelihood(void **state) {
    const char *model = ILLNESS_DEATH "baseline: {family: pspline, knots: 4}\n"
                                      "transitions:\n"
                                      "  healthy -> ill: {covariates: [x]}\n"
                                      "  healthy -> dead: {}\n"
                                      "  ill -> dead: {}\n";
    check_resumption(*state, model, NULL);
    check_resumption(*state, model, "healthy -> ill=1:100:3");
}

static void any_rank_interrupts(void **state) {
    hz_context *world = *state;
    char *table = illness_table(200, HZ_NONE);
    recorder r = {.flag = world->rank == world->ranks - 1};
    hz_checkpointer checkpointer = {.save = record, .state = &r};
    hz_context_set_interrupt(world, &r.flag);
    test_fit stopped = run_fit(world, MODEL, table, NULL, &checkpointer);
    hz_context_set_interrupt(world, NULL);
    assert_int_equal(stopped.status, HZ_INTERRUPTED);
    assert_non_null(strstr(world->error.message, "resume"));
    assert_true(r.urgent == hz_is_root(world));
    forget(&r);
    free_fit(&stopped);
    free(table);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_fit_resumes), cmocka_unit_test(a_sweep_resumes),
                                       cmocka_unit_test(so_do_both_under_the_marginal_likelihood),
                                       cmocka_unit_test(any_rank_interrupts)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
