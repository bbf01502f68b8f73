#include "fit/inference/expected_events.h"

#include "baseline/baseline.h"

#include <float.h>
#include <math.h>

/* exp(theta_j) times the time at risk under basis function j, from the crude exposure in the band of its Greville site.
 * Under `clock: reset` the whole exposure is spread evenly over the knots. */
static double crude_events(const hz_fitter *fitter, const hz_stratum_baseline *stratum, size_t j) {
    const hz_layout *layout = fitter->problem.layout;
    hz_knots knots = hz_baseline_knots(&layout->baselines[stratum->baseline]);
    size_t origin = layout->model->transitions[layout->model->baselines[stratum->baseline].owner].from;
    double first = layout->data_summary.first_time, width = (layout->data_summary.last_time - first) / HZ_CRUDE_BANDS;
    size_t band = (size_t)fmin(fmax((hz_greville_site(knots, j) - first) / width, 0), HZ_CRUDE_BANDS - 1);
    const double *bands = fitter->problem.cohort->crude.exposure[origin];
    double exposure = bands[band] / (width * hz_mspline_factor(knots, j));
    if (hz_baseline_is_reset(layout->model, stratum->baseline)) {
        exposure = 0;
        for (band = 0; band < HZ_CRUDE_BANDS; band++) exposure += bands[band];
        exposure /= knots.values[knots.count - 1] * hz_mspline_factor(knots, j);
    }
    return fmax(exposure * exp(fitter->here.parameters[stratum->first_parameter + j]), DBL_MIN);
}

void hz_expected_events(hz_fitter *fitter, double *expected) {
    const hz_layout *layout = fitter->problem.layout;
    double *ones = fitter->work, *sums = fitter->work + fitter->problem.size;
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_baseline *baseline = &layout->baselines[layout->stratum_baselines[s].baseline];
        size_t first = layout->stratum_baselines[s].first_parameter, end = first + baseline->size;
        if (!hz_family_has_spline(baseline->family) || hz_family_is_bounded(baseline->family)) continue;
        for (size_t j = 0; j < fitter->problem.size; j++) ones[j] = j >= first && j < end;
        hz_matrix_multiply(fitter->here.information, ones, 1, sums);
        for (size_t j = first; j < end; j++) {
            /* Far down, rounding loses the information; and in the exponential of a spline it belongs to higher
             * neighbours. */
            bool informative = hz_family_is_additive(baseline->family) && sums[j] >= DBL_MIN;
            if (!informative && fitter->here.parameters[j] < fitter->problem.negligible[j])
                sums[j] = crude_events(fitter, &layout->stratum_baselines[s], j - first);
            expected[j] = fmax(sums[j], 0) / fitter->problem.dispersion;
        }
    }
}
