/* The gradient, the Hessian and the subjects' derivatives of models with hidden states, against differences. */
#include "base/random.h"
#include "fit/evaluator/subjects.h"
#include "model/reported.h"
#include "support/cohorts.h"

#include <math.h>

enum { SUBJECTS = 24, TRANSITIONS = 4, MOST = 48 };
static const double STEP = 1e-5, TOLERANCE = 2e-6;

static const char states[] = "states: [a, b, c, dead]\n"
                             "data:\n"
                             "  id: id\n"
                             "  weight: w\n"
                             "  visits: {time: t, state: s, confirmed: sure, exact: [dead],\n"
                             "           codes: {0: a, 1: b, 2: c, 3: [b, c], 4: dead}}\n";

/* Any record is possible under the models below: only c is ever confirmed, and only at the last visit alive. */
static char *random_visits(void) {
    hz_random random = hz_random_stream(18, 0);
    hz_text text = {0};
    hz_text_add(&text, "id,t,s,sure,w,x,test\n");
    for (int subject = 0; subject < SUBJECTS; subject++) {
        double time = 1 + hz_random_uniform(&random);
        for (int visit = 0, last = 1 + subject % 4; visit <= last + subject % 2; visit++) {
            bool sure = visit == last && subject % 3 == 0;
            int code = visit > last ? 4 : sure ? 2 : (int)(hz_random_uniform(&random) * (visit == 0 ? 2 : 4));
            double x = fmod(7 * time, 1);
            hz_text_printf(&text, "%d,%.3f,%d,%d,%d,%.3f,%c\n", subject, time, code, sure, 1 + subject % 3, x,
                           "pqr"[(subject + visit) % 3]);
            time += subject == 5 && visit == 1 ? 0 : 0.5 + hz_random_uniform(&random);
        }
    }
    return hz_text_take(&text);
}

typedef struct point {
    double loglik, gradient[MOST], information[MOST * MOST];
    double logliks[SUBJECTS], residuals[SUBJECTS * TRANSITIONS], curvatures[SUBJECTS * TRANSITIONS * TRANSITIONS];
    double scores[SUBJECTS * MOST], cross[SUBJECTS * TRANSITIONS * MOST];
} point;

typedef struct trial {
    hz_context *context;
    hz_evaluator *evaluator;
    hz_matrix *matrix;
    size_t size;
    double parameters[MOST];
} trial;

/* Without `in_full`, the subjects' derivatives come from the pass for the linear predictors alone. */
static void evaluate(trial *self, bool in_full, point *at) {
    hz_loglik_point totals = {.gradient = at->gradient, .information = self->matrix};
    ASSERT_OK(&self->context->error, hz_evaluate(self->evaluator, self->parameters, 1, &totals));
    at->loglik = totals.loglik;
    hz_matrix_corner(self->matrix, self->size, at->information);
    hz_subject_derivatives own = {at->logliks, at->residuals, at->curvatures, NULL, NULL, 0};
    if (in_full) own.scores = at->scores;
    if (in_full) own.cross = at->cross;
    ASSERT_OK(&self->context->error, hz_evaluate_subjects(self->evaluator, self->parameters, 0, &own));
}

static void check_slope(double actual, double up, double down) {
    ASSERT_NEAR(actual, (up - down) / (2 * STEP), TOLERANCE * (1 + fabs(actual)));
}

static hz_status check_derivatives(void *state) {
    trial *self = state;
    point here, up, down;
    ASSERT_OK(&self->context->error, hz_matrix_create(hz_evaluator_solver(self->evaluator), &self->matrix));
    evaluate(self, true, &here);
    for (size_t p = 0, size = self->size; p < size; p++) {
        self->parameters[p] += STEP;
        evaluate(self, false, &up);
        self->parameters[p] -= 2 * STEP;
        evaluate(self, false, &down);
        self->parameters[p] += STEP;
        check_slope(here.gradient[p], up.loglik, down.loglik);
        for (size_t q = 0; q < size; q++)
            check_slope(-here.information[p * size + q], up.gradient[q], down.gradient[q]);
        for (size_t i = 0; i < SUBJECTS; i++) check_slope(here.scores[i * size + p], up.logliks[i], down.logliks[i]);
        for (size_t i = 0; i < HZ_COUNT(up.residuals); i++)
            check_slope(-here.cross[i * size + p], up.residuals[i], down.residuals[i]);
    }
    hz_matrix_free(self->matrix);
    return HZ_OK;
}

/* The delta method's Jacobian, for the probabilities. */
static void check_reported(const hz_layout *layout, double *parameters) {
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++) {
        double row[MOST], up[MOST], down[MOST];
        hz_error error;
        ASSERT_OK(&error, hz_reported_gradient(layout, parameters, odds->first_parameter, row, &error));
        for (size_t p = 0; p < layout->parameter_count; p++) {
            if (layout->parameters[p].fixed) continue;
            parameters[p] += STEP;
            hz_to_reported(layout, parameters, up);
            parameters[p] -= 2 * STEP;
            hz_to_reported(layout, parameters, down);
            parameters[p] += STEP;
            check_slope(row[p], up[odds->first_parameter], down[odds->first_parameter]);
        }
    }
}

static void check_model(hz_context *context, const char *rest, hz_isa isa) {
    char *table = random_visits(), *model = hz_format("%s%s", states, rest);
    test_cohort built = make_cohort(context, model, table, true);
    const hz_layout *layout = built.cohort->layout;
    trial self = {.context = context, .size = layout->parameter_count};
    REQUIRE(self.size <= MOST && layout->model->transition_count == TRANSITIONS);
    for (size_t p = 0; p < self.size; p++)
        self.parameters[p] = 0.3 * sin((double)p) + (layout->parameters[p].bounded ? 0.5 : -0.5);
    ASSERT_OK(&context->error, hz_apply_initial(layout, self.parameters, &context->error));
    hz_evaluator_options options = {.isa = isa, .all_offsets = true};
    ASSERT_OK(&context->error, hz_evaluator_create(context, built.cohort, &options, &self.evaluator));
    ASSERT_OK(&context->error, hz_evaluator_lead(self.evaluator, check_derivatives, &self));
    check_reported(layout, self.parameters);
    hz_evaluator_free(self.evaluator);
    free_cohort(&built);
    free(model);
    free(table);
}

static void with_splines_and_estimated_shares(void **state) {
    check_model(*state,
                "  entry_state: estimated\n"
                "reference: zero\n"
                "transitions:\n"
                "  a -> b: {baseline: {family: pspline, knots: [0, 3, 9]}, covariates: [x]}\n"
                "  b -> c: {baseline: {family: spline, knots: [0, 9]}}\n"
                "  c -> b: {baseline: {family: weibull}}\n"
                "  c -> dead: {baseline: {family: gompertz}, covariates: [{varying: x, knots: [0, 9]}]}\n"
                "misclassification:\n"
                "  a as b: {covariates: [x*test], initial: {x: 0.4}}\n"
                "  b as a: {covariates: [test]}\n"
                "  b as c: {covariates: [x]}\n"
                "  c as a: {}\n"
                "  c as b: {}\n",
                hz_isa_best());
}

static void without_a_cycle(void **state) {
    check_model(*state,
                "baseline: {family: pspline, knots: [0, 2, 3, 4, 9]}\n"
                "transitions: {a -> b: , b -> c: , a -> dead: , c -> dead: {covariates: [x]}}\n"
                "misclassification: {a as b: , a as c: , b as a: {covariates: [test]}, b as c: , c as a: }\n",
                hz_isa_best());
}

/* The cycle is fast enough for the matrix exponential. */
static void with_known_errors_beside_estimated_ones(void **state) {
    static const char model[] = "  entry_state: {a: 0.6, b: 0.3, c: 0.1}\n"
                                "baseline: {family: constant}\n"
                                "transitions:\n"
                                "  a -> b: {}\n"
                                "  b -> c: {baseline: {initial: [40]}}\n"
                                "  c -> b: {baseline: {initial: [30]}}\n"
                                "  b -> dead: {covariates: [x]}\n"
                                "misclassification:\n"
                                "  a as b: {probability: 0.1, known: true, covariates: [x]}\n"
                                "  b as a: {probability: 0.2, known: true}\n"
                                "  b as c: {covariates: [x]}\n"
                                "  c as a: {probability: 0.05}\n"
                                "  c as b: {probability: 0.15, known: true}\n";
    check_model(*state, model, hz_isa_best());
    check_model(*state, model, HZ_ISA_PORTABLE);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(with_splines_and_estimated_shares),
                                       cmocka_unit_test(without_a_cycle),
                                       cmocka_unit_test(with_known_errors_beside_estimated_ones)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
