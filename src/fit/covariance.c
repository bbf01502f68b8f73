#include "fit/covariance.h"

#include "fit/criterion.h"
#include "fit/step.h"
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

/* Of log kappa: beyond this the first order says nothing. */
static const double LARGEST_VARIANCE = 4;

/* The variance of a chosen log kappa: the inverse of its Fisher information in the Gaussian model, which is half the
 * sum of squares of 1 - U' H^-1 U. `columns` has room for the penalty's part of U. */
static double log_kappa_variance(const hz_fitter *fitter, size_t penalty, double *columns) {
    const hz_roughness *roughness = &fitter->penalties.items[penalty];
    size_t size = fitter->problem.size;
    double information = 0;
    memset(columns, 0, roughness->rank * size * sizeof *columns);
    hz_penalty_columns(roughness, fitter->strengths[penalty], fitter->step.held, roughness->first, size, columns);
    hz_matrix_solve(fitter->factor, columns, roughness->rank);
    for (size_t a = 0; a < roughness->rank; a++)
        for (size_t b = 0; b < roughness->rank; b++) {
            double share =
                sqrt(2 * fitter->strengths[penalty]) *
                hz_dot(roughness->root + b * roughness->size, columns + a * size + roughness->first, roughness->size);
            information += pow((a == b) - share, 2) / 2;
        }
    return fmin(1 / information, LARGEST_VARIANCE);
}

/* For each chosen kappa, how far the estimate moves over one standard deviation of its logarithm: -H^-1 S x per unit.
 * `moves` is zeroed, with room for a vector for each penalty and then for the largest part of U. */
static size_t kappa_moves(const hz_fitter *fitter, double *moves) {
    size_t size = fitter->problem.size, count = 0;
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        const hz_roughness *roughness = &fitter->penalties.items[k];
        if (!fitter->chosen[k]) continue;
        double *move = moves + count++ * size;
        double deviation = sqrt(log_kappa_variance(fitter, k, moves + fitter->penalties.count * size));
        hz_roughness_add_gradient(roughness, -deviation * fitter->strengths[k],
                                  fitter->here.parameters + roughness->first, move + roughness->first);
        for (size_t j = roughness->first; j < roughness->first + roughness->size; j++)
            if (fitter->step.held[j]) move[j] = 0;
        hz_matrix_solve(fitter->factor, move, 1);
    }
    return count;
}

static void invert_factor(hz_fitter *fitter, const bool *held) {
    hz_matrix_invert(fitter->factor);
    hz_matrix_hold(fitter->factor, held, 0);
}

/* Turns the inverse in the fitter's factor into the covariance of the working parameters. `meat` is NULL unless that is
 * the sandwich, to which `with_prior` adds the penalty's allowance for bias, as the model-based covariance has it. */
static hz_status finish(hz_fitter *fitter, const hz_matrix *meat, bool with_prior, const hz_matrix **covariance) {
    hz_matrix *sandwich = fitter->trial.information;
    hz_covariance_to_working(&fitter->penalties, fitter->here.parameters, fitter->factor);
    *covariance = meat ? sandwich : fitter->factor;
    if (!meat) return HZ_OK;
    hz_matrix_combine(sandwich, 0, 1, meat);
    if (with_prior) {
        /* Scores are squared in the meat, so it grows with the mean case weight once more than the information does. */
        hz_matrix_combine(sandwich, 0, 1 / fitter->problem.unit, meat);
        hz_penalties_add_hessian(&fitter->penalties, fitter->strengths, sandwich);
    }
    return hz_matrix_sandwich(fitter->factor, sandwich);
}

static bool any_on_bound(const hz_fitter *fitter) {
    return memcmp(fitter->step.held, fitter->frozen, fitter->problem.size * sizeof *fitter->frozen) != 0;
}

static hz_status widen(hz_fitter *fitter, const hz_matrix *meat, const double *moves, size_t move_count,
                       double *wider) {
    size_t size = fitter->problem.size, dense = fitter->problem.layout->dense_count;
    /* Off the bounds the information need not be positive definite; then they stay in force. */
    const bool *held = fitter->frozen;
    if (!hz_step_factor(fitter, held, 0)) (void)hz_step_factor(fitter, held = fitter->step.held, 0);
    invert_factor(fitter, held);
    const hz_matrix *covariance;
    HZ_TRY(finish(fitter, meat, true, &covariance));
    hz_matrix_corner(covariance, dense, wider);
    for (size_t i = 0; i < dense * dense && meat; i++) wider[i] *= fitter->problem.unit;
    for (const double *move = moves; move < moves + move_count * size; move += size) {
        double *moved = fitter->work;
        for (size_t j = 0; j < size; j++) moved[j] = fitter->here.parameters[j] + move[j];
        hz_point_to_working(&fitter->penalties, fitter->here.parameters, moved);
        for (size_t j = 0; j < dense; j++) moved[j] -= fitter->here.parameters[j];
        for (size_t i = 0; i < dense; i++)
            for (size_t j = 0; j < dense; j++) wider[i * dense + j] += moved[i] * moved[j];
    }
    return HZ_OK;
}

static hz_status publish(hz_fitter *fitter, hz_matrix *meat, double *moves, double **wider) {
    size_t move_count = kappa_moves(fitter, moves), dense = fitter->problem.layout->dense_count;
    const hz_matrix *covariance;
    if (meat) HZ_TRY(hz_evaluate_meat(fitter->evaluator, fitter->here.parameters, meat));
    invert_factor(fitter, fitter->step.held);
    HZ_TRY(finish(fitter, meat, false, &covariance));
    HZ_TRY(hz_matrix_publish(covariance));
    if (move_count == 0 && !any_on_bound(fitter) && !(meat && fitter->penalties.count > 0)) return HZ_OK;
    *wider = HZ_NEW(double, (dense * dense));
    return *wider ? widen(fitter, meat, moves, move_count, *wider) : HZ_NO_MEMORY(&fitter->context->error);
}

hz_status hz_covariance_publish(hz_fitter *fitter, double **wider) {
    double *moves = HZ_NEW(double, (fitter->penalties.count + fitter->penalties.largest) * fitter->problem.size);
    hz_matrix *meat = NULL;
    hz_status status = moves ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
    if (status == HZ_OK && fitter->problem.layout->model->robust)
        status = hz_matrix_create(hz_evaluator_solver(fitter->evaluator), &meat);
    if (status == HZ_OK) status = publish(fitter, meat, moves, wider);
    if (meat) hz_matrix_free(meat);
    free(moves);
    return status;
}
