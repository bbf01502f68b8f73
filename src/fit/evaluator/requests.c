/* A pass as the root requests it and every rank carries it out. */
#include "fit/evaluator/state.h"

#include "base/clock.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

enum { PASS_LIKELIHOOD, PASS_MEAT, PASS_LEVELS };

/* `target` is the matrix to fill, or HZ_NONE, and `count` the stride. */
static hz_status carry_out(hz_evaluator *evaluator, const hz_request *request) {
    hz_context *context = evaluator->context;
    hz_broadcast(context, evaluator->parameters, evaluator->layout->parameter_count * sizeof(double));
    evaluator->engine_cell = HZ_NONE;
    /* Working derivatives are of order one, and a meat has squared weights. */
    const hz_census *census = &evaluator->cohort->census;
    double squaring = request->code == PASS_MEAT ? census->weight / (double)census->subjects : 1;
    hz_totals_restart(&evaluator->totals, request->target != HZ_NONE, evaluator->heaviest_level * squaring);
    if (request->code == PASS_MEAT)
        HZ_TRY(hz_sum_meat(evaluator));
    else if (request->code == PASS_LEVELS)
        hz_sum_levels(evaluator);
    else
        hz_sum_likelihood(evaluator, (int64_t)request->count, request->target != HZ_NONE);
    hz_totals_count(&evaluator->totals, HZ_TOTAL_INTERRUPTS, hz_interrupted(context));
    return hz_totals_reduce(context, &evaluator->totals, evaluator->solver, request->target,
                            request->code == PASS_MEAT ? 1 : -1);
}

/* A failure here is the root's too, and it reports it. */
static void serve(void *worker, const hz_request *request) {
    hz_evaluator *evaluator = worker;
    if (request->service == HZ_SERVICE_MATRIX)
        hz_solver_execute(evaluator->solver, request);
    else
        (void)carry_out(evaluator, request);
}

typedef struct leader {
    const hz_solver *solver;
    hz_status (*lead)(void *state);
    void *state;
} leader;

static hz_status lead_and_check(void *state) {
    const leader *root = state;
    hz_status status = root->lead(root->state);
    HZ_TRY(hz_solver_check(root->solver));
    return status;
}

hz_status hz_evaluator_lead(hz_evaluator *evaluator, hz_status (*lead)(void *state), void *state) {
    return hz_run_on_root(evaluator->context, lead_and_check, &(leader){evaluator->solver, lead, state}, serve,
                          evaluator);
}

static hz_status request_pass(hz_evaluator *evaluator, int code, const double *parameters, int64_t stride,
                              hz_matrix *matrix) {
    if (matrix) hz_matrix_combine(matrix, 0, 0, matrix);
    double start = hz_seconds();
    hz_request request = {.service = HZ_SERVICE_PASS,
                          .code = code,
                          .target = matrix ? hz_matrix_number(matrix) : HZ_NONE,
                          .count = (size_t)stride};
    memcpy(evaluator->parameters, parameters, evaluator->layout->parameter_count * sizeof *parameters);
    hz_broadcast_request(evaluator->context, request);
    HZ_TRY(carry_out(evaluator, &request));
    evaluator->effort.evaluated += (int64_t)hz_totals_scalar(&evaluator->totals, HZ_TOTAL_SUBJECTS);
    evaluator->effort.seconds += hz_seconds() - start;
    return HZ_OK;
}

hz_status hz_evaluate(hz_evaluator *evaluator, const double *parameters, int64_t stride, hz_loglik_point *point) {
    HZ_TRY(request_pass(evaluator, PASS_LIKELIHOOD, parameters, stride, point->information));
    const hz_totals *totals = &evaluator->totals;
    point->loglik = hz_totals_scalar(totals, HZ_TOTAL_VALUE);
    point->weight = hz_totals_scalar(totals, HZ_TOTAL_WEIGHT);
    point->interrupted = hz_totals_scalar(totals, HZ_TOTAL_INTERRUPTS) > 0;
    bool finite = isfinite(point->loglik);
    for (size_t i = 0; point->gradient && i < totals->size; i++) {
        point->gradient[i] = hz_sum_value(&totals->gradient[i]);
        finite = finite && isfinite(point->gradient[i]);
    }
    if (!finite) point->loglik = -INFINITY;
    return HZ_OK;
}

hz_status hz_evaluate_meat(hz_evaluator *evaluator, const double *parameters, hz_matrix *meat) {
    return request_pass(evaluator, PASS_MEAT, parameters, 1, meat);
}

hz_status hz_request_level_pass(hz_evaluator *evaluator, const double *parameters) {
    return request_pass(evaluator, PASS_LEVELS, parameters, 1, NULL);
}

void hz_evaluator_centre_scores(hz_evaluator *evaluator, const double *gradient) {
    memcpy(evaluator->level_scores, gradient, evaluator->layout->parameter_count * sizeof *gradient);
}

const double *hz_evaluator_concentrations(const hz_evaluator *evaluator, size_t factor) {
    return evaluator->level_clusters[factor].concentrations;
}

hz_solver *hz_evaluator_solver(hz_evaluator *evaluator) {
    return evaluator->solver;
}

hz_effort hz_evaluator_effort(const hz_evaluator *evaluator) {
    return evaluator->effort;
}
