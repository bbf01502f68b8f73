/* The approximate score against true leave-one-out refits. */
#include "fitting.h"

#include <math.h>

enum { SUBJECTS = 200, KAPPAS = 4 };

typedef struct probe {
    hz_evaluator *evaluator;
    const double *parameters;
    double loglik;
} probe;

static hz_status evaluate(void *state) {
    probe *p = state;
    hz_loglik_point point = {0};
    HZ_TRY(hz_evaluate(p->evaluator, p->parameters, 1, &point));
    p->loglik = point.loglik;
    return HZ_OK;
}

/* With listed knots and no covariates, working parameters mean the same in every cohort. A subject's term is then the
 * whole cohort's log-likelihood less that of the others. */
static double true_score(hz_context *context, const char *model, const char *table) {
    test_cohort whole = make_cohort(context, model, table, false);
    hz_evaluator_options options;
    probe p;
    ASSERT_OK(&context->error, hz_evaluator_options_read(context, NULL, &options));
    ASSERT_OK(&context->error, hz_evaluator_create(context, whole.cohort, &options, &p.evaluator));
    double score = 0;
    for (size_t i = 0; i < SUBJECTS; i++) {
        char *others = illness_table(SUBJECTS, i);
        test_fit fit = run_fit(context, model, others, NULL, NULL);
        ASSERT_OK(&context->error, fit.status);
        p.parameters = fit.estimate.parameters;
        ASSERT_OK(&context->error, hz_evaluator_lead(p.evaluator, evaluate, &p));
        score += p.loglik - fit.estimate.loglik;
        free_fit(&fit);
        free(others);
    }
    hz_evaluator_free(p.evaluator);
    free_cohort(&whole);
    return score;
}

static void the_approximation_tracks_refits(void **state) {
    hz_context *context = *state;
    const double kappas[KAPPAS] = {30, 1e3, 3e4, 1e6};
    char *table = illness_table(SUBJECTS, HZ_NONE);
    double approximate[KAPPAS], exact[KAPPAS];
    for (size_t k = 0; k < KAPPAS; k++) {
        char *model = hz_format(ILLNESS_DEATH "baseline: {knots: [0, 2.5, 5, 7.5, 10], kappa: %g}\n"
                                              "transitions: {healthy -> ill: {}, healthy -> dead: {}, ill -> dead: {}}",
                                kappas[k]);
        test_fit fit = run_fit(context, model, table, NULL, NULL);
        ASSERT_OK(&context->error, fit.status);
        approximate[k] = fit.estimate.loglik - fit.estimate.edf;
        exact[k] = true_score(context, model, table);
        print_message("kappa %g: approximate %.2f, refitted %.2f, edf %.2f\n", kappas[k], approximate[k], exact[k],
                      fit.estimate.edf);
        /* The trace accounts for the optimism of the log-likelihood to within a tenth. */
        ASSERT_NEAR(approximate[k], exact[k], fit.estimate.edf / 10);
        free_fit(&fit);
        free(model);
    }
    size_t chosen = 0, best = 0;
    for (size_t k = 0; k < KAPPAS; k++) {
        if (approximate[k] > approximate[chosen]) chosen = k;
        if (exact[k] > exact[best]) best = k;
    }
    assert_int_equal(chosen, best);
    free(table);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_approximation_tracks_refits)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
