#include "fit/optimizer/warm_start.h"

#include "fit/checkpoint/iterate.h"
#include "fit/random/variance.h"
#include "fit/smoothing/compass_search.h"
#include "fit/smoothing/kappa.h"
#include "fit/smoothing/marginal.h"

#include <math.h>
#include <string.h>

enum { GROWTH = 8, SUBSAMPLE_STEPS = 25 };
/* A subsample need only be fitted to well within its own sampling error. */
static const double SUBSAMPLE_TOLERANCE = 0.5;
/* Times the usual first kappa: enough to leave a curve little but its trend. */
static const double SMOOTH_START = 1e4;

/* The stride of the smallest subsample that says enough about every parameter, and is much less than the next. */
static int64_t first_stride(const hz_problem *problem) {
    int64_t blocks = problem->cohort->input_blocks, stride = 1, sampled = blocks;
    double per_block = (double)problem->cohort->census.subjects / (double)blocks;
    for (;;) {
        int64_t fewer = (sampled + GROWTH - 1) / GROWTH;
        if (3 * fewer > sampled || (double)fewer * per_block < fmax(2000, 50 * (double)problem->size)) return stride;
        stride *= GROWTH;
        sampled = fewer;
    }
}

/* Under lcv, each change of the kappas costs a pass or two, which count in a large cohort. */
static int64_t allowed_kappa_updates(const hz_fitter *fitter, int64_t stride) {
    if (!hz_any_automatic(fitter) && !hz_any_variance_estimated(fitter->problem.layout)) return 0;
    if (fitter->problem.marginal) return HZ_MARGINAL_UPDATES;
    return stride == 1 && fitter->problem.cohort->census.subjects > 300000 ? 2 : 8;
}

static hz_status start_afresh(hz_fitter *fitter) {
    memcpy(fitter->here.parameters, fitter->problem.start, fitter->problem.size * sizeof(double));
    for (size_t k = 0; k < fitter->penalties.count; k++) fitter->kappas[k] = fitter->wanted[k];
    for (size_t j = 0; j < fitter->problem.size; j++)
        if (fitter->states[j] == HZ_NO_EVENTS) fitter->states[j] = HZ_FREE;
    for (size_t k = 0; k < fitter->penalties.count; k++) fitter->penalties.items[k].trend_prior = false;
    hz_random_variances_start(fitter);
    return hz_fitter_refresh(fitter);
}

/* Where a subsample has no events, more subjects may have some, which an intensity of zero would make impossible. */
static void leave_bounds(hz_fitter *fitter) {
    for (size_t j = 0; j < fitter->problem.size; j++) {
        if (!fitter->problem.bounded[j] || fitter->here.parameters[j] > 0) continue;
        double error = sqrt(fitter->here.scale / fitter->metric[j]);
        fitter->here.parameters[j] = fmin(0.3 * error, fitter->problem.start[j]);
    }
}

/* From a random subsample's estimate, the Newton step on the next sample gains about P / 2 for P parameters, in the
 * subsample's units. Far more means that the subsample was not typical, as with sorted input; then the starting values
 * may be better. */
static hz_status restart_if_atypical(hz_fitter *fitter, double last_scale) {
    const hz_problem *problem = &fitter->problem;
    if (!hz_step_solve(fitter, 0)) (void)hz_step_damp(fitter);
    if (fitter->step.exists && fitter->step.gain < 10 * (double)problem->size * problem->unit * last_scale)
        return HZ_OK;
    memcpy(fitter->trial.parameters, problem->start, problem->size * sizeof(double));
    HZ_TRY(hz_fitter_expand(fitter, &fitter->trial));
    if (!(fitter->trial.loglik > fitter->here.loglik)) return HZ_OK;
    HZ_TRY(start_afresh(fitter));
    hz_kappas_begin(fitter);
    return HZ_OK;
}

/* Begins on the present subsample: from the fitter's iterate if that is `usable`, and if the data allow it. */
static hz_status begin(hz_fitter *fitter, int64_t stride, bool *usable) {
    fitter->progress = hz_fresh_progress(stride, allowed_kappa_updates(fitter, stride));
    if (*usable) HZ_TRY(hz_fitter_refresh(fitter));
    *usable = *usable && isfinite(fitter->here.loglik);
    if (!*usable) HZ_TRY(start_afresh(fitter));
    if (isfinite(fitter->here.loglik)) hz_kappas_begin(fitter);
    return HZ_OK;
}

static hz_status fit_subsample(hz_fitter *fitter, hz_stopping_rule rule) {
    hz_termination termination;
    rule.tolerance = SUBSAMPLE_TOLERANCE;
    rule.most_steps = SUBSAMPLE_STEPS;
    HZ_TRY(hz_newton_run(fitter, &rule, &termination));
    double scale = fitter->here.scale;
    bool usable = termination == HZ_AT_MAXIMUM || termination == HZ_ITERATION_LIMIT;
    if (termination == HZ_AT_MAXIMUM && hz_step_damp(fitter)) {
        hz_step_target(fitter, fitter->trial.parameters);
        memcpy(fitter->here.parameters, fitter->trial.parameters, fitter->problem.size * sizeof(double));
    }
    if (usable) leave_bounds(fitter);
    HZ_TRY(begin(fitter, fitter->progress.stride / GROWTH, &usable));
    return usable ? restart_if_atypical(fitter, scale) : HZ_OK;
}

/* With hidden transitions, rough curves can lead the iterations to where the likelihood is not concave, and kappas are
 * not updated there. Continuation from nearly log-linear curves reaches the kappas from the other side. */
static hz_status restart_smooth(hz_fitter *fitter, const hz_stopping_rule *rule, hz_termination *termination) {
    bool usable = false;
    HZ_TRY(begin(fitter, 1, &usable));
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (isnan(fitter->wanted[k])) fitter->kappas[k] *= SMOOTH_START;
    return hz_newton_run(fitter, rule, termination);
}

hz_status hz_maximize(hz_fitter *fitter, const double *warm, hz_stopping_rule rule, hz_termination *termination) {
    if (rule.journal && hz_iterate_restore(fitter, rule.journal)) {
        HZ_TRY(hz_fitter_refresh(fitter));
    } else {
        bool usable = warm != NULL;
        if (warm) hz_iterate_set(fitter, warm);
        HZ_TRY(begin(fitter, warm ? 1 : first_stride(&fitter->problem), &usable));
    }
    while (fitter->progress.stride > 1) HZ_TRY(fit_subsample(fitter, rule));
    HZ_TRY(hz_newton_run(fitter, &rule, termination));
    bool stuck = *termination == HZ_OVERFLOWING || *termination == HZ_NO_ASCENT || *termination == HZ_NOT_CONCAVE;
    if (stuck && fitter->problem.marginal && hz_any_automatic(fitter))
        return restart_smooth(fitter, &rule, termination);
    bool searching =
        !fitter->problem.marginal && hz_any_automatic(fitter) && hz_compass_search_passes(&fitter->problem) > 0;
    if (*termination != HZ_AT_MAXIMUM || !searching) return HZ_OK;

    /* Nothing more is saved: a run that resumes does this short part again. */
    HZ_TRY(hz_compass_search(fitter));
    rule = (hz_stopping_rule){rule.tolerance, fitter->progress.steps + SUBSAMPLE_STEPS, true, NULL};
    return hz_newton_run(fitter, &rule, termination);
}
