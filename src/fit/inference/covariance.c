#include "fit/inference/covariance.h"

#include "baseline/baseline.h"
#include "fit/optimizer/step.h"
#include "fit/smoothing/lcv_search.h"
#include "fit/warnings.h"

#include <string.h>

/* The log ratio between the ends of the steepest exponential curve that is tried. */
enum { STEEPEST = 12 };
static const double UNDERSTATEMENT = 1.5;

/* Turns the fitter's factor into the covariance of the working parameters, or into the sandwich if `meat` is given,
 * which is overwritten. */
static hz_status make_covariance(hz_fitter *fitter, const bool *held, hz_matrix *meat, hz_matrix **covariance) {
    hz_matrix_invert(fitter->factor);
    hz_matrix_hold(fitter->factor, held, 0);
    hz_covariance_to_working(&fitter->penalties, fitter->here.parameters, fitter->factor);
    *covariance = meat ? meat : fitter->factor;
    return meat ? hz_matrix_sandwich(fitter->factor, meat) : HZ_OK;
}

/* Adds m m', with m the fitter's step in working parameters. */
static void add_step(hz_fitter *fitter, double *wider) {
    size_t dense = fitter->problem.layout->dense_count;
    double *shift = fitter->trial.parameters;
    hz_step_target(fitter, shift);
    for (size_t j = 0; j < dense; j++) shift[j] -= fitter->here.parameters[j];
    for (size_t i = 0; i < dense; i++)
        for (size_t j = 0; j < dense; j++) wider[i * dense + j] += shift[i] * shift[j];
}

/* How the estimate would move if one kappa were lower. */
static void add_kappa_shift(hz_fitter *fitter, size_t penalty, int offset, double *wider) {
    double kappa = fitter->kappas[penalty];
    fitter->kappas[penalty] = hz_kappa_at_offset(kappa, offset);
    if (hz_step_solve(fitter, 0)) add_step(fitter, wider);
    fitter->kappas[penalty] = kappa;
}

/* The coefficients of the exponential curve that is nearest to a spline, by least squares in the fitter's metric. */
static void nearest_exponential(const hz_fitter *fitter, const hz_baseline *baseline, size_t first, double *nearest) {
    const double *fitted = fitter->here.parameters + first, *metric = fitter->metric + first;
    double span = baseline->knots[baseline->knot_count - 1] - baseline->knots[0], best = 0, curve[HZ_MAX_KNOTS + 2];
    memset(nearest, 0, baseline->size * sizeof *nearest);
    for (int quarters = -4 * STEEPEST; quarters <= 4 * STEEPEST; quarters++) {
        double product = 0, squared = 0;
        hz_baseline_approximate(baseline, 0, quarters / (4 * span), curve);
        for (size_t j = 0; j < baseline->size; j++) {
            product += metric[j] * curve[j] * fitted[j];
            squared += metric[j] * curve[j] * curve[j];
        }
        if (!(product * product / squared > best)) continue;
        best = product * product / squared;
        for (size_t j = 0; j < baseline->size; j++) nearest[j] = product / squared * curve[j];
    }
}

/* Intensities often grow exponentially, and a spline's penalty straightens them where the data thin out. The fitted
 * curve cannot show by how much, being straightened already. So this adds the bias, H^-1 S x, that the nearest
 * exponential curve x would have. That curve is fitted to the straightened one, and so is too flat: hence the factor,
 * which was set by the coverage in tools/validate/calibration.py. */
static void add_smoothing_bias(hz_fitter *fitter, size_t penalty, double *wider) {
    const hz_layout *layout = fitter->problem.layout;
    const hz_penalty_block *block = &fitter->penalties.items[penalty];
    const hz_stratum_baseline *stratum = &layout->stratum_baselines[layout->penalties[penalty].stratum_baseline];
    double *bias = memset(fitter->step.change, 0, fitter->problem.size * sizeof *bias);
    nearest_exponential(fitter, &layout->baselines[stratum->baseline], block->first, fitter->work);
    hz_penalty_block_add_gradient(block, UNDERSTATEMENT * fitter->local_kappas[penalty], fitter->work,
                                  bias + block->first);
    hz_matrix_solve(fitter->factor, bias, 1);
    add_step(fitter, wider);
}

/* hz_step_factor away from a maximum, where the information may be indefinite, and the penalty only just make up for
 * that. Variances would then be without limit, so this also asks that half the penalty would do. */
static bool factor_with_margin(hz_fitter *fitter, const bool *held) {
    for (size_t k = 0; k < fitter->penalties.count; k++) fitter->local_kappas[k] /= 2;
    bool firm = hz_step_factor(fitter, held, 0);
    for (size_t k = 0; k < fitter->penalties.count; k++) fitter->local_kappas[k] *= 2;
    return firm && hz_step_factor(fitter, held, 0);
}

/* With the lower kappas and without the bounds, as far as the information allows. Returns what is held. */
static const bool *factor_at_lower_kappas(hz_fitter *fitter, const int *offsets) {
    (void)hz_step_solve(fitter, 0);
    for (size_t k = 0; k < fitter->penalties.count; k++)
        fitter->local_kappas[k] = hz_kappa_at_offset(fitter->local_kappas[k], offsets[k]);
    if (factor_with_margin(fitter, fitter->frozen)) return fitter->frozen;
    if (factor_with_margin(fitter, fitter->step.held)) return fitter->step.held;
    (void)hz_step_solve(fitter, 0);
    return fitter->step.held;
}

/* The second moment of the moves that come from having chosen the kappas; `moves` are how far each might be lower.
 * Leaves the fitter's undamped step and its factor as they were. */
static hz_status find_kappa_variance(hz_fitter *fitter, int *offsets, double *kappa_variance) {
    HZ_TRY(hz_plausible_offsets(fitter, offsets));
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (offsets[k] != 0) add_kappa_shift(fitter, k, offsets[k], kappa_variance);
    hz_fitter_penalty(fitter, fitter->here.parameters);
    bool definite = factor_with_margin(fitter, fitter->frozen);
    for (size_t k = 0; k < fitter->penalties.count && definite; k++)
        if (fitter->chosen[k] && fitter->problem.bounded[fitter->penalties.items[k].first])
            add_smoothing_bias(fitter, k, kappa_variance);
    (void)hz_step_solve(fitter, 0);
    return HZ_OK;
}

/* To the rows of the parameters that are free. */
static hz_status add_kappa_variance(hz_fitter *fitter, const double *kappa_variance, hz_matrix *covariance) {
    size_t dense = fitter->problem.layout->dense_count, count = 0;
    hz_entry *entries = HZ_NEW(hz_entry, dense * (dense + 1) / 2);
    if (!entries) return HZ_NO_MEMORY(&fitter->context->error);
    for (uint32_t i = 0; i < dense; i++)
        for (uint32_t j = 0; j <= i; j++)
            if (!fitter->step.held[i] && !fitter->step.held[j])
                entries[count++] = (hz_entry){i, j, kappa_variance[i * dense + j]};
    hz_matrix_add_entries(covariance, entries, count);
    free(entries);
    return HZ_OK;
}

/* Adds the covariance under the lowest kappas that the data support. `corner` is scratch. */
static hz_status widen(hz_fitter *fitter, hz_matrix *meat, const int *offsets, double *corner, double *wider) {
    size_t dense = fitter->problem.layout->dense_count;
    const bool *held = factor_at_lower_kappas(fitter, offsets);
    if (meat) {
        /* The penalty's allowance for bias, which the model-based covariance has. Scores are squared in the meat, so
         * that grows with the mean case weight once more than the information does. */
        for (size_t k = 0; k < fitter->penalties.count; k++) fitter->local_kappas[k] *= fitter->problem.unit;
        hz_penalties_add_hessian(&fitter->penalties, fitter->local_kappas, meat);
    }
    hz_matrix *covariance;
    HZ_TRY(make_covariance(fitter, held, meat, &covariance));
    hz_matrix_corner(covariance, dense, corner);
    for (size_t i = 0; i < dense * dense; i++) wider[i] += corner[i];
    return HZ_OK;
}

static bool would_be_wider(const hz_fitter *fitter) {
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (fitter->chosen[k] || fitter->problem.layout->model->robust) return true;
    return memcmp(fitter->step.held, fitter->frozen, fitter->problem.size * sizeof *fitter->frozen) != 0;
}

/* `allowance` may be NULL. */
static hz_status publish(hz_fitter *fitter, hz_matrix *meat, const double *kappa_variance) {
    hz_matrix *copy = meat ? fitter->trial.information : NULL;
    if (meat) {
        HZ_TRY(hz_evaluate_meat(fitter->evaluator, fitter->here.parameters, meat));
        hz_matrix_combine(copy, 0, 1, meat);
    }
    hz_matrix *covariance;
    HZ_TRY(make_covariance(fitter, fitter->step.held, copy, &covariance));
    if (meat) hz_warn_of_sandwich(fitter, fitter->factor, covariance);
    if (kappa_variance) HZ_TRY(add_kappa_variance(fitter, kappa_variance, covariance));
    return hz_matrix_publish(covariance);
}

static hz_status publish_and_widen(hz_fitter *fitter, hz_matrix *meat, double **wider) {
    size_t count = fitter->problem.layout->dense_count * fitter->problem.layout->dense_count;
    double *corner = HZ_NEW(double, count);
    int *offsets = HZ_NEW(int, fitter->penalties.count);
    *wider = HZ_NEW(double, count);
    hz_status status = corner && offsets && *wider ? find_kappa_variance(fitter, offsets, *wider)
                                                   : HZ_NO_MEMORY(&fitter->context->error);
    /* A sweep's best point keeps the standard errors of an ordinary fit at its kappas. */
    if (status == HZ_OK) status = publish(fitter, meat, hz_any_automatic(fitter) ? *wider : NULL);
    if (status == HZ_OK) status = widen(fitter, meat, offsets, corner, *wider);
    free(corner);
    free(offsets);
    return status;
}

hz_status hz_covariance_publish(hz_fitter *fitter, double **wider) {
    hz_matrix *meat = NULL;
    if (fitter->problem.layout->model->robust) HZ_TRY(hz_matrix_create(hz_evaluator_solver(fitter->evaluator), &meat));
    hz_status status =
        wider && would_be_wider(fitter) ? publish_and_widen(fitter, meat, wider) : publish(fitter, meat, NULL);
    hz_matrix_free(meat);
    return status;
}
