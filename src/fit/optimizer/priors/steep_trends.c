#include "fit/optimizer/priors/steep_trends.h"

#include "fit/optimizer/priors/trend_prior.h"
#include "fit/smoothing/kappa.h"
#include "fit/smoothing/marginal.h"

#include <math.h>
#include <string.h>

/* In mean case weights: a gain that is next to nothing, and the information of a handful of events. */
static const double FLAT_GAIN = 1e-2, FEW_EVENTS = 3;
static const double STEEPENING = 0.02;

/* The trend is absurd, the fit has all but stopped improving, and either the curve rests on a handful of events, or
 * they have gathered under one or two coefficients and the step would make it steeper still. */
static bool needs_prior(const hz_fitter *fitter, const hz_penalty_block *block) {
    const hz_problem *problem = &fitter->problem;
    size_t first = block->first, last = first + block->size - 1, informed = 0;
    double trend = fitter->here.parameters[last] - fitter->here.parameters[first], information = 0;
    if (!problem->exponentiated[first] || block->trend_prior || fitter->states[first] != HZ_FREE ||
        fabs(trend) < HZ_ABSURD_LOG_RATIO || fitter->step.gain > FLAT_GAIN * problem->unit)
        return false;
    for (size_t j = first; j <= last; j++) {
        information += fabs(fitter->here.diagonal[j]);
        informed += fabs(fitter->here.diagonal[j]) > hz_least_information(problem, j);
    }
    double change = fitter->step.change[last] - fitter->step.change[first];
    return information < FEW_EVENTS * problem->unit || (informed <= 2 && change / trend > STEEPENING);
}

/* In a model with `prior`, which asks for finite estimates: the trend is beyond two standard deviations of its own
 * prior, and trial points keep overflowing. */
static bool overflows_by_trend(const hz_fitter *fitter, const hz_penalty_block *block) {
    const double *curve = fitter->here.parameters + block->first;
    return fitter->problem.prior.count > 0 && fitter->progress.overflows > 1 &&
           fitter->problem.exponentiated[block->first] && !block->trend_prior &&
           fitter->states[block->first] == HZ_FREE && fabs(curve[block->size - 1] - curve[0]) > 2 * HZ_TREND_SD;
}

hz_status hz_restrain_trends(hz_fitter *fitter, bool *restarted) {
    *restarted = false;
    for (size_t k = 0; k < fitter->penalties.count && fitter->step.exists && fitter->progress.stride == 1; k++) {
        hz_penalty_block *block = &fitter->penalties.items[k];
        if (overflows_by_trend(fitter, block))
            fitter->progress.overflows = 0;
        else if (!needs_prior(fitter, block))
            continue;
        memcpy(fitter->here.parameters + block->first, fitter->problem.start + block->first,
               block->size * sizeof(double));
        fitter->kappas[k] = fitter->wanted[k];
        *restarted = block->trend_prior = true;
    }
    if (!*restarted) return HZ_OK;
    fitter->progress.radius = INFINITY;
    if (fitter->problem.marginal) fitter->progress.kappa_updates = HZ_MARGINAL_UPDATES;
    HZ_TRY(hz_fitter_refresh(fitter));
    if (isfinite(fitter->here.loglik)) hz_kappas_begin(fitter);
    return HZ_OK;
}
