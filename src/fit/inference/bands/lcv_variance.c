#include "fit/inference/bands/lcv_variance.h"

#include "baseline/baseline.h"
#include "fit/optimizer/step.h"
#include "fit/smoothing/lcv_search.h"

#include <string.h>

/* The log ratio between the ends of the steepest exponential curve that is tried. */
enum { STEEPEST = 12 };
/* The factor on the smoothing bias: see add_smoothing_bias. */
static const double BIAS_FACTOR = 1.5;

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
 * which was set by the coverage in cohorts of 1,000 from the `registry` design. */
static void add_smoothing_bias(hz_fitter *fitter, size_t penalty, double *wider) {
    const hz_layout *layout = fitter->problem.layout;
    const hz_penalty_block *block = &fitter->penalties.items[penalty];
    const hz_stratum_baseline *stratum = &layout->stratum_baselines[layout->penalties[penalty].stratum_baseline];
    double *bias = memset(fitter->step.change, 0, fitter->problem.size * sizeof *bias);
    nearest_exponential(fitter, &layout->baselines[stratum->baseline], block->first, fitter->work);
    hz_penalty_block_add_gradient(block, BIAS_FACTOR * fitter->local_kappas[penalty], fitter->work,
                                  bias + block->first);
    hz_matrix_solve(fitter->factor, bias, 1);
    add_step(fitter, wider);
}

hz_status hz_add_lcv_variance(hz_fitter *fitter, int *offsets, double *kappa_variance) {
    HZ_TRY(hz_plausible_offsets(fitter, offsets));
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (offsets[k] != 0) add_kappa_shift(fitter, k, offsets[k], kappa_variance);
    hz_fitter_penalty(fitter, fitter->here.parameters);
    bool definite = hz_step_factor_with_margin(fitter, fitter->frozen);
    for (size_t k = 0; k < fitter->penalties.count && definite; k++)
        if (fitter->chosen[k] && fitter->problem.bounded[fitter->penalties.items[k].first])
            add_smoothing_bias(fitter, k, kappa_variance);
    (void)hz_step_solve(fitter, 0);
    return HZ_OK;
}
