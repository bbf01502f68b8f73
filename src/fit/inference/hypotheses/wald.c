#include "fit/inference/hypotheses/wald.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "linalg/dense.h"

#include <math.h>

/* Eigenvalues of a correlation matrix below this are taken for zero. */
static const double SINGULAR = 1e-11;
/* So are those that rounding has left of zero, as when clusters are the levels: the form then passes this for each
 * degree of freedom, and is still growing after so many steps. */
static const double ABSURD_FORM = 1e6;
enum { USUAL_STEPS = 50 };

/* b'V^-1 b by conjugate gradients on the correlation matrix, which take only products with V. A factor's matrix is
 * close to diagonal plus rank one, so a thousand levels need a few dozen steps. `work` holds four vectors. */
static double quadratic_form(hz_context *context, const hz_estimate *estimate, const bool *tested, size_t degrees,
                             double *work) {
    size_t size = estimate->covariance.size;
    double *variance = work, *residual = work + size, *direction = work + 2 * size, *product = work + 3 * size;
    hz_row_block_diagonal(context, &estimate->covariance, variance);
    for (size_t i = 0; i < size; i++) {
        if (tested[i] && !(variance[i] > 0)) return NAN;
        residual[i] = tested[i] ? estimate->parameters[i] : 0;
    }
    double form = 0, previous = INFINITY;
    for (size_t step = 0; step < hz_smaller(20 + 5 * degrees, 1000); step++) {
        double norm = 0, length = 0;
        for (size_t i = 0; i < size; i++) norm += tested[i] ? residual[i] * residual[i] / variance[i] : 0;
        if (norm <= 1e-20 * form) return form;
        if (step > USUAL_STEPS && form > ABSURD_FORM * (double)degrees) return NAN;
        for (size_t i = 0; i < size; i++) {
            direction[i] = tested[i] ? residual[i] / variance[i] + norm / previous * direction[i] : 0;
            length += direction[i] * direction[i] * variance[i];
        }
        hz_row_block_multiply(context, &estimate->covariance, direction, 1, product);
        double curvature = hz_dot(direction, product, size);
        if (!(curvature > SINGULAR * length)) return NAN;
        for (size_t i = 0; i < size; i++) residual[i] -= tested[i] ? norm / curvature * product[i] : 0;
        form += norm * norm / curvature;
        previous = norm;
    }
    return NAN;
}

hz_status hz_wald_parameters(hz_context *context, const hz_fit *fit, const bool *tested, hz_wald *wald) {
    *wald = (hz_wald){NAN, NAN, 0};
    for (size_t i = 0; i < fit->layout->parameter_count; i++) wald->degrees += tested[i];
    if (fit->estimate.covariance.size == 0 || wald->degrees == 0) return HZ_OK;
    double *work = HZ_NEW(double, 4 * fit->estimate.covariance.size);
    hz_status status = hz_agree_allocated(context, work != NULL);
    if (status == HZ_OK) wald->statistic = quadratic_form(context, &fit->estimate, tested, wald->degrees, work);
    wald->p = hz_chi_square_tail(wald->statistic, wald->degrees);
    free(work);
    return status;
}

enum { POINTS = HZ_EFFECT_POINTS };

/* Subtracts from the curve its mean, weighted by precision. */
static void centre(hz_effect_curve *curve) {
    double weights[POINTS], with_mean[POINTS], total = 0;
    for (size_t i = 0; i < POINTS; i++) total += weights[i] = 1 / curve->covariance[i][i];
    for (size_t i = 0; i < POINTS; i++) weights[i] /= total;
    for (size_t i = 0; i < POINTS; i++) with_mean[i] = hz_dot(curve->covariance[i], weights, POINTS);
    double mean = hz_dot(curve->value, weights, POINTS), variance = hz_dot(with_mean, weights, POINTS);
    for (size_t i = 0; i < POINTS; i++) {
        curve->value[i] -= mean;
        for (size_t k = 0; k < POINTS; k++) curve->covariance[i][k] += variance - with_mean[i] - with_mean[k];
    }
    curve->edf -= 1;
}

/* The penalty has shrunk all but about `edf` directions of the curve to nothing, so only that many are tested: the
 * leading eigenvectors of its correlation matrix. */
hz_wald hz_wald_curve(const hz_effect_curve *curve, bool constant) {
    hz_wald wald = {NAN, NAN, 0};
    hz_effect_curve tested = *curve;
    if (constant) centre(&tested);
    double scales[POINTS], matrix[POINTS * POINTS], eigenvalues[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        if (!isfinite(tested.covariance[i][i] + tested.edf)) return wald;
        scales[i] = tested.covariance[i][i] > 0 ? 1 / sqrt(tested.covariance[i][i]) : 0;
        tested.value[i] *= scales[i];
    }
    for (size_t i = 0; i < POINTS; i++)
        for (size_t k = 0; k < POINTS; k++) matrix[i * POINTS + k] = tested.covariance[i][k] * scales[i] * scales[k];
    if (!hz_dense_eigen(matrix, POINTS, eigenvalues)) return wald;
    double statistic = 0, rank = fmax(1, ceil(tested.edf - 0.05));
    for (size_t i = POINTS; i-- > 0 && (double)wald.degrees < rank && eigenvalues[i] > SINGULAR; wald.degrees++)
        statistic += pow(hz_dot(&matrix[i * POINTS], tested.value, POINTS), 2) / eigenvalues[i];
    if (wald.degrees > 0) wald.statistic = statistic;
    wald.p = hz_chi_square_tail(wald.statistic, wald.degrees);
    return wald;
}
