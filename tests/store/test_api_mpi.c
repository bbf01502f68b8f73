/* The public interface to fits, on groups of exponential times whose estimates have a closed form. */
#include "support/check.h"

#include "parallel/collective.h"

#include <hazfit/hazfit.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char model_text[] =
    "states: [alive, dead]\n"
    "data: {events: [{into: dead, status: died, at: years}]}\n"
    "reference: zero\n"
    "transitions: {alive -> dead: {covariates: [exposed], baseline: {family: constant}}}\n";

/* 2 deaths in 40 years, and 4 in 20. */
enum { SUBJECTS = 10, FLIP_STRIDE = 97 };
static const double years[SUBJECTS] = {9, 4, 10, 7, 10, 2, 5, 1, 8, 4}, died[SUBJECTS] = {1, 1, 0, 0, 0, 1, 1, 1, 0, 1},
                    exposed[SUBJECTS] = {0, 0, 0, 0, 0, 1, 1, 1, 1, 1};

/* The model and the data are freed first, since a fit must not need them. */
static hz_status fit_groups(hz_context *context, const hz_options *options, hz_fit **fit) {
    int64_t first = hz_partition_start(SUBJECTS, context->ranks, context->rank);
    int64_t end = hz_partition_start(SUBJECTS, context->ranks, context->rank + 1);
    hz_model *model;
    hz_data *data;
    ASSERT_OK(&context->error, hz_model_from_text(context, model_text, &model));
    ASSERT_OK(&context->error, hz_data_create(context, (size_t)(end - first), &data));
    ASSERT_OK(&context->error, hz_data_add_numbers(context, data, "years", years + first));
    ASSERT_OK(&context->error, hz_data_add_numbers(context, data, "died", died + first));
    ASSERT_OK(&context->error, hz_data_add_numbers(context, data, "exposed", exposed + first));
    hz_status status = hz_fit_run(context, model, data, options, fit);
    hz_data_free(data);
    hz_model_free(model);
    return status;
}

static void check_figures(hz_context *context, const hz_fit *fit) {
    assert_true(hz_fit_converged(fit));
    assert_int_equal(hz_fit_subjects(fit), SUBJECTS);
    ASSERT_NEAR(hz_fit_loglik(fit), 2 * log(0.05) + 4 * log(0.2) - 6, 1e-9);
    ASSERT_NEAR(hz_fit_penalized_loglik(fit), hz_fit_loglik(fit), 0);
    ASSERT_NEAR(hz_fit_edf(fit), 2, 1e-9);
    assert_int_equal(hz_fit_parameter_count(fit), 2);
    assert_int_equal(hz_fit_coefficient_count(fit), 1);
    assert_string_equal(hz_fit_coefficient_transition(fit, 0), "alive -> dead");
    assert_string_equal(hz_fit_coefficient_term(fit, 0), "exposed");
    size_t effect = hz_fit_coefficient_parameter(fit, 0), rate = 1 - effect;
    assert_string_equal(hz_fit_parameter_name(fit, effect), "alive -> dead: exposed");
    ASSERT_NEAR(hz_fit_estimate(fit, rate), 0.05, 1e-6);
    ASSERT_NEAR(hz_fit_estimate(fit, effect), log(4), 1e-6);
    ASSERT_NEAR(hz_fit_standard_error(fit, effect), sqrt(1. / 2 + 1. / 4), 1e-6);
    double row[2];
    ASSERT_OK(&context->error, hz_fit_covariance(context, fit, &rate, 1, row));
    ASSERT_NEAR(row[rate], 0.05 * 0.05 / 2, 1e-6);
    ASSERT_NEAR(row[effect], -0.05 / 2, 1e-6);
}

static void save_somewhere(hz_context *context, const hz_fit *fit, char path[PATH_SIZE]) {
    (void)snprintf(path, PATH_SIZE, "%s/hazfit-XXXXXX", P_tmpdir);
    if (hz_is_root(context)) close(mkstemp(path));
    hz_broadcast(context, path, PATH_SIZE);
    ASSERT_OK(&context->error, hz_fit_save(context, fit, path));
}

static void figures_survive_saving_and_loading(void **state) {
    hz_context *context = *state;
    hz_fit *fit, *loaded;
    char path[PATH_SIZE], *before, *after;
    ASSERT_OK(&context->error, fit_groups(context, NULL, &fit));
    check_figures(context, fit);
    save_somewhere(context, fit, path);
    ASSERT_OK(&context->error, hz_fit_load(context, path, &loaded));
    check_figures(context, loaded);
    ASSERT_OK(&context->error, hz_fit_summary(context, fit, NULL, &before));
    ASSERT_OK(&context->error, hz_fit_summary(context, loaded, NULL, &after));
    assert_string_equal(before, after);
    unlink(path);
    hz_string_free(before);
    hz_string_free(after);
    hz_fit_free(loaded);
    hz_fit_free(fit);
}

static void what_is_not_there_is_harmless(void **state) {
    hz_context *context = *state;
    hz_fit *fit;
    double row[2];
    ASSERT_OK(&context->error, fit_groups(context, NULL, &fit));
    size_t beyond = hz_fit_coefficient_parameter(fit, 1);
    assert_null(hz_fit_coefficient_term(fit, 1));
    assert_null(hz_fit_coefficient_transition(fit, 1));
    assert_null(hz_fit_parameter_name(fit, beyond));
    assert_true(isnan(hz_fit_estimate(fit, beyond)) && isnan(hz_fit_standard_error(fit, beyond)));
    ASSERT_REFUSED(&context->error, hz_fit_covariance(context, fit, &beyond, 1, row), "no parameter 2");
    hz_fit_free(fit);

    hz_options *options = hz_options_create();
    assert_int_equal(hz_options_set(options, "kappa", "1:10:2"), HZ_OK);
    ASSERT_REFUSED(&context->error, fit_groups(context, options, &fit), "unknown option 'kappa'");
    assert_null(fit);
    hz_options_free(options);
}

static void flip(const hz_context *context, FILE *file, long place) {
    if (hz_is_root(context)) {
        REQUIRE(fseek(file, place, SEEK_SET) == 0);
        int byte = fgetc(file);
        REQUIRE(fseek(file, place, SEEK_SET) == 0 && fputc(byte ^ 1 << place % 8, file) != EOF && fflush(file) == 0);
    }
    MPI_Barrier(context->comm);
}

/* A few bytes of a file are free space, where a flip changes nothing. */
static void flipped_bits_are_noticed(void **state) {
    hz_context *context = *state;
    hz_fit *fit;
    char path[PATH_SIZE];
    ASSERT_OK(&context->error, fit_groups(context, NULL, &fit));
    save_somewhere(context, fit, path);
    hz_fit_free(fit);
    FILE *file = fopen(path, "r+b");
    REQUIRE(file && fseek(file, 0, SEEK_END) == 0);
    long size = ftell(file), tried = 0, refused = 0;
    for (long place = 0; place < size; place += FLIP_STRIDE * context->ranks * context->ranks, tried++) {
        flip(context, file, place);
        hz_status status = hz_fit_load(context, path, &fit);
        if (status == HZ_OK)
            check_figures(context, fit);
        else
            ASSERT_REFUSED(&context->error, status, "damaged");
        refused += status != HZ_OK;
        hz_fit_free(fit);
        flip(context, file, place);
    }
    assert_true(refused >= tried * 95 / 100);
    (void)fclose(file);
    unlink(path);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(figures_survive_saving_and_loading),
                                       cmocka_unit_test(what_is_not_there_is_harmless),
                                       cmocka_unit_test(flipped_bits_are_noticed)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
