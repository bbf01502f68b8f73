#include "fit/inference/boundary.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "fit/optimizer/step.h"

#include <math.h>
#include <string.h>

/* Upper 95% limits for the expected number of events where none is observed: -log(0.025), and 1.96^2 / 2. */
static const double EXACT_LIMIT = 3.6888794541139363, LIKELIHOOD_RATIO_LIMIT = HZ_NORMAL_95 * HZ_NORMAL_95 / 2;
/* Neighbouring coefficients offset each other, so one may be this much less certain than a sound curve. */
static const double TOLERATED_EXCESS = 2;
/* The range of Marquardt's damping, as a share of a coefficient's own information. */
static const double LEAST_DAMPING = 1.0 / 16, MOST_DAMPING = 1e12;

/* The precision, on the scale of H, for the standard deviation x_j + events / (1.96 E_j); 0 unless E_j is positive. */
static double precision_for(const hz_fitter *fitter, size_t j, double events) {
    double dispersion = fitter->problem.dispersion, exposure = -fitter->here.gradient[j] / dispersion;
    if (!fitter->problem.bounded[j] || !(exposure > 0)) return 0;
    double deviation = fitter->here.parameters[j] + events / (HZ_NORMAL_95 * exposure);
    return dispersion / (deviation * deviation);
}

/* Factorizes H + share * P, and returns whether that is positive definite. */
static bool factor(hz_fitter *fitter, const bool *held, double share, const double *precisions) {
    hz_matrix_combine(fitter->factor, 0, 1, fitter->here.information);
    hz_penalties_add_hessian(&fitter->penalties, fitter->local_kappas, fitter->factor);
    hz_fitter_add_diagonal(fitter, share, precisions, fitter->factor);
    hz_matrix_hold(fitter->factor, held, 1);
    return hz_matrix_factor(fitter->factor) == HZ_NONE;
}

static void invert(hz_fitter *fitter, const bool *held, const double *precisions) {
    (void)factor(fitter, held, 1, precisions);
    hz_matrix_invert(fitter->factor);
}

/* A coefficient's standard deviation over that of the exact Poisson limit. */
static double excess(const hz_fitter *fitter, const bool *held, const double *variances, size_t j) {
    return held[j] ? 0 : sqrt(precision_for(fitter, j, EXACT_LIMIT) * variances[j]);
}

/* Adding p to entry j of H turns the variance v_j into 1 / (1 / v_j + p), and raises no other. */
void hz_cap_variances(hz_fitter *fitter, const bool *held, double *precisions) {
    double *variances = fitter->work;
    bool raised = false;
    hz_matrix_diagonal(fitter->factor, variances);
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        size_t first = fitter->penalties.items[k].first, end = first + fitter->penalties.items[k].size;
        bool rejected = false;
        for (size_t j = first; j < end; j++) rejected |= excess(fitter, held, variances, j) > TOLERATED_EXCESS;
        for (size_t j = first; rejected && j < end; j++)
            if (excess(fitter, held, variances, j) > 1)
                precisions[j] += precision_for(fitter, j, LIKELIHOOD_RATIO_LIMIT) - 1 / variances[j];
        raised |= rejected;
    }
    if (raised) invert(fitter, held, precisions);
}

/* Interval-censored times can leave H indefinite in the coefficients on their bound. They are then damped until half of
 * P would do, which keeps their variances below 2 / P. */
static bool factor_without_bounds(hz_fitter *fitter, double *precisions) {
    memset(precisions, 0, fitter->problem.size * sizeof *precisions);
    if (hz_step_factor_with_margin(fitter, fitter->frozen)) return true;
    for (int doublings = 0; ldexp(LEAST_DAMPING, doublings) < MOST_DAMPING; doublings++) {
        double damping = ldexp(LEAST_DAMPING, doublings);
        for (size_t j = 0; j < fitter->problem.layout->dense_count; j++)
            if (fitter->step.held[j] && !fitter->frozen[j])
                precisions[j] = precision_for(fitter, j, LIKELIHOOD_RATIO_LIMIT) +
                                damping * fabs(fitter->here.diagonal[j]) +
                                (damping - LEAST_DAMPING) * hz_least_information(&fitter->problem, j);
        if (factor(fitter, fitter->frozen, 0.5, precisions)) return factor(fitter, fitter->frozen, 1, precisions);
    }
    return false;
}

/* wider += weight * the dense corner of the inverse that the factor holds, in working coordinates. */
static void add_corner(hz_fitter *fitter, const bool *held, double weight, double *corner, double *wider) {
    size_t dense = fitter->problem.layout->dense_count;
    hz_matrix_hold(fitter->factor, held, 0);
    hz_covariance_to_working(&fitter->penalties, fitter->here.parameters, fitter->factor);
    hz_matrix_corner(fitter->factor, dense, corner);
    for (size_t i = 0; i < dense * dense; i++) wider[i] += weight * corner[i];
}

void hz_add_boundary_variance(hz_fitter *fitter, double *precisions, double *corner, double *wider) {
    if (!hz_step_solve(fitter, 0) ||
        memcmp(fitter->step.held, fitter->frozen, fitter->problem.size * sizeof *fitter->frozen) == 0 ||
        !factor_without_bounds(fitter, precisions))
        return;
    hz_matrix_invert(fitter->factor);
    hz_cap_variances(fitter, fitter->frozen, precisions);
    add_corner(fitter, fitter->frozen, fitter->problem.dispersion, corner, wider);
    invert(fitter, fitter->step.held, precisions);
    add_corner(fitter, fitter->step.held, -fitter->problem.dispersion, corner, wider);
}
