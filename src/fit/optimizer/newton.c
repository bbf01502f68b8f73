#include "fit/optimizer/newton.h"

#include "fit/checkpoint/iterate.h"
#include "fit/fast_cycles.h"
#include "fit/hidden_states/zero_rates.h"
#include "fit/optimizer/levels/level_steps.h"
#include "fit/optimizer/no_events.h"
#include "fit/optimizer/priors/steep_trends.h"
#include "fit/random/variance.h"
#include "fit/smoothing/kappa.h"
#include "fit/smoothing/lcv_search.h"
#include "fit/smoothing/marginal.h"

#include <math.h>

/* Gains, in mean case weights: below which multipliers are judged; below which a step is slight, and a small sample's
 * kappas are judged; and below which a long step, or none, means that there is no maximum. */
static const double SMALL_GAIN = 0.5, SLIGHT_GAIN = 0.02, NO_GAIN = 1e-8;
/* The relative error of a log-likelihood, from rounding and quadrature; and with that over a frailty. */
static const double NOISE = 1e-11, FRAILTY_NOISE = 1e-7;
enum { MOST_TRIALS = 25, MOST_OVERFLOWS = 8, MANY_EVENTS = 5000 };

double hz_final_tolerance(const hz_problem *problem) {
    return fmin(fmax(1e-13 * pow((double)problem->cohort->census.subjects / 4096, 3.5), 1e-13), 2e-4);
}

double hz_loglik_noise(const hz_layout *layout, double loglik) {
    return (layout->frailty_parameter == HZ_NONE ? NOISE : FRAILTY_NOISE) * fabs(loglik);
}

static double gain_unit(const hz_fitter *fitter) {
    return fitter->problem.unit * fitter->here.scale;
}

bool hz_step_is_long(const hz_fitter *fitter, size_t parameter) {
    const hz_problem *problem = &fitter->problem;
    double size =
        1 / problem->sensitivity[parameter] + (problem->bounded[parameter] ? fitter->here.parameters[parameter] : 0);
    return fabs(fitter->step.change[parameter]) > 0.1 * size;
}

static bool any_long(const hz_fitter *fitter) {
    for (size_t j = 0; j < fitter->problem.size; j++)
        if (hz_step_is_long(fitter, j)) return true;
    return false;
}

/* One trust-region iteration. With rho the actual gain in penalized log-likelihood over the predicted one, a step is
 * accepted if rho > 0.001; the radius shrinks if rho < 0.25, and grows if rho > 0.6. */
static hz_status advance(hz_fitter *fitter, bool *moved) {
    hz_progress *progress = &fitter->progress;
    double noise = hz_loglik_noise(fitter->problem.layout, fitter->here.loglik);
    *moved = false;
    for (int trial = 0; trial < MOST_TRIALS && !*moved && hz_step_damp(fitter); trial++) {
        hz_step_target(fitter, fitter->trial.parameters);
        hz_fitter_save_states(fitter);
        HZ_TRY(hz_refine_levels(fitter));
        double penalty = hz_fitter_penalty(fitter, fitter->here.parameters);
        HZ_TRY(hz_fitter_expand(fitter, &fitter->trial));
        double gained = (fitter->trial.loglik - fitter->here.loglik) + noise -
                        (hz_fitter_penalty(fitter, fitter->trial.parameters) - penalty);
        *moved = gained > 1e-3 * fitter->step.gain;
        if (!*moved) hz_fitter_restore_states(fitter);
        progress->overflows += !isfinite(fitter->trial.loglik);
        if (gained > SLIGHT_GAIN * gain_unit(fitter)) progress->overflows = 0;
        if (!(gained > 0.25 * fitter->step.gain))
            progress->radius = fitter->step.length / 2.5;
        else if (gained > 0.6 * fitter->step.gain)
            progress->radius = fmax(progress->radius, 4 * fitter->step.length);
    }
    if (*moved) {
        hz_fitter_accept_trial(fitter);
        progress->steps++;
    }
    return HZ_OK;
}

static void report(hz_fitter *fitter) {
    double value = fitter->here.loglik - hz_fitter_penalty(fitter, fitter->here.parameters);
    if (fitter->progress.stride > 1)
        hz_log(fitter->context, HZ_LOG_PROGRESS, "starting on one subject in %.0f: iteration %lld", fitter->here.scale,
               (long long)fitter->progress.steps);
    else
        hz_log(fitter->context, HZ_LOG_PROGRESS, "iteration %lld: penalized log-likelihood %.4f",
               (long long)fitter->progress.steps, value);
}

/* On a small sample, kappas are judged near the maximum that belongs to them. In a larger one the model holds from the
 * start, and no pass is spent on getting there. */
static hz_status update_lcv_kappas(hz_fitter *fitter, bool settled) {
    const hz_problem *problem = &fitter->problem;
    bool large = (double)problem->cohort->census.subjects / fitter->here.scale > 500.0 * (double)problem->size;
    double gain = fitter->step.gain / gain_unit(fitter);
    bool near = large ? gain < 20 * (double)problem->size : gain < SLIGHT_GAIN;
    if (fitter->progress.kappa_updates == 0 || !fitter->step.exists || !near) return HZ_OK;
    bool changed;
    HZ_TRY(hz_lcv_update_kappas(fitter, &changed));
    fitter->progress.kappa_updates = changed || !settled ? fitter->progress.kappa_updates - 1 : 0;
    if (changed) fitter->progress.radius = INFINITY;
    return HZ_OK;
}

/* Kappas and variances are updated once the quadratic model holds, which is within a few standard errors of its
 * maximum. They are settled a little more loosely than the parameters, as they converge only linearly. */
static hz_status update_marginal_kappas(hz_fitter *fitter, const hz_stopping_rule *rule) {
    bool near = fitter->step.exists && fitter->step.gain < 20 * (double)fitter->problem.size * gain_unit(fitter);
    if (fitter->progress.kappa_updates == 0 || !near) return HZ_OK;
    double tolerance = fmax(rule->tolerance / 5, fmin(fmax(1e3 * rule->tolerance, 1e-5), SLIGHT_GAIN));
    bool changed = false, varied;
    HZ_TRY(hz_random_variances_update(fitter, tolerance, &varied));
    if (fitter->step.exists) HZ_TRY(hz_marginal_update_kappas(fitter, tolerance, &changed));
    changed = changed || varied;
    fitter->progress.kappa_updates -= changed;
    if (changed) fitter->progress.radius = INFINITY;
    return HZ_OK;
}

/* A subsample's last step is not checked. With n events on the rarest transition, one that gains G leaves of the order
 * of G^2 / n, so with many events it may be a long one. Under lcv, the kappas need the iterations. */
static double stopping_gain(const hz_fitter *fitter, const hz_stopping_rule *rule) {
    const hz_problem *problem = &fitter->problem;
    if (fitter->progress.stride == 1 || (!problem->marginal && hz_any_automatic(fitter))) return rule->tolerance;
    double events = INFINITY;
    for (size_t k = 0; k < problem->layout->model->transition_count; k++)
        events = fmin(events, (double)problem->cohort->census.direct[k] / fitter->here.scale);
    return events < MANY_EVENTS ? rule->tolerance : sqrt(rule->tolerance * events);
}

/* The stopping rule, on the undamped step. If the iterations go on, leaves a step that can be tried. */
static bool is_over(hz_fitter *fitter, const hz_stopping_rule *rule, hz_termination *termination) {
    const hz_newton_step *step = &fitter->step;
    double unit = gain_unit(fitter);
    bool concave = step->exists && step->damping == 0, long_step = concave && any_long(fitter);
    if (concave && step->gain < stopping_gain(fitter, rule) * unit && (!long_step || fitter->progress.stride > 1))
        *termination = HZ_AT_MAXIMUM;
    else if (long_step && step->gain < NO_GAIN * unit)
        *termination = HZ_DIVERGING;
    else if (fitter->progress.overflows >= MOST_OVERFLOWS)
        *termination = HZ_OVERFLOWING;
    else if (fitter->progress.steps >= rule->most_steps)
        *termination = HZ_ITERATION_LIMIT;
    else if (!hz_step_damp(fitter))
        *termination = HZ_NO_ASCENT;
    else if (!concave && step->gain < 1e-3 * NO_GAIN * unit)
        *termination = HZ_NOT_CONCAVE;
    else
        return false;
    return true;
}

hz_status hz_newton_run(hz_fitter *fitter, const hz_stopping_rule *rule, hz_termination *termination) {
    for (;;) {
        *termination = HZ_NOT_FINITE;
        if (!isfinite(fitter->here.loglik)) return HZ_OK;
        if (rule->journal) HZ_TRY(hz_iterate_save(fitter, rule->journal));
        if (!rule->quiet) report(fitter);
        if (!rule->quiet) hz_warn_of_fast_cycles(fitter);
        if (!hz_step_solve(fitter, 0)) (void)hz_step_damp(fitter);
        bool settled = fitter->step.exists && fitter->step.gain < SMALL_GAIN * gain_unit(fitter);
        bool moved;
        HZ_TRY(hz_hold_eventless(fitter, settled, &moved));
        if (!moved) HZ_TRY(hz_restrain_trends(fitter, &moved));
        if (!moved && settled && fitter->step.gain < SLIGHT_GAIN * gain_unit(fitter))
            HZ_TRY(hz_hold_zero_rate(fitter, &moved));
        if (moved) continue;
        if (fitter->step.damping == 0)
            HZ_TRY(fitter->problem.marginal ? update_marginal_kappas(fitter, rule)
                                            : update_lcv_kappas(fitter, settled));
        if (is_over(fitter, rule, termination)) return HZ_OK;
        HZ_TRY(advance(fitter, &moved));
        *termination = HZ_NO_ASCENT;
        if (!moved) return HZ_OK;
        if (fitter->level_steps || !hz_level_steps_are_due(fitter)) continue;
        fitter->level_steps = true;
        fitter->progress.radius = INFINITY;
        HZ_TRY(hz_fitter_refresh(fitter));
    }
}
