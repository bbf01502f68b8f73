#include "fit/hidden_states/zero_rates.h"

#include "fit/checkpoint/iterate.h"
#include "fit/hidden_states/identification.h"
#include "fit/inference/hypotheses/chi_square.h"
#include "fit/optimizer/newton.h"
#include "model/misclassification.h"

#include <math.h>
#include <string.h>

/* The w_0 that stands for odds of 0. The score there still gives the slope s. */
static const double ZERO_ODDS = 30;
/* In mean case weights: what the log-likelihood may lose by the move, since the others follow it only in part. */
static const double LARGEST_LOSS = 0.25;
/* The search for a limit: its tolerance in log odds, its longest step, and the highest odds that it begins with. */
static const double LIMIT_TOLERANCE = 0.02, LONGEST_LIMIT_STEP = 2, HIGHEST_FIRST_ODDS = 0.05;
enum { MOST_LIMIT_TRIALS = 12, MOST_PROFILE_STEPS = 25 };

static const hz_log_odds *end_of(const hz_layout *layout) {
    return layout->log_odds + layout->log_odds_count;
}

static hz_status hold(hz_fitter *fitter, const hz_log_odds *odds, bool *held) {
    double before = fitter->here.loglik - hz_fitter_penalty(fitter, fitter->here.parameters);
    hz_step_target(fitter, fitter->trial.parameters);
    fitter->trial.parameters[odds->first_parameter] = ZERO_ODDS;
    for (size_t j = odds->first_parameter + 1; j <= odds->first_parameter + odds->column_count; j++)
        if (fitter->states[j] != HZ_FIXED) fitter->trial.parameters[j] = 0;
    HZ_TRY(hz_fitter_expand(fitter, &fitter->trial));
    double after = fitter->trial.loglik - hz_fitter_penalty(fitter, fitter->trial.parameters);
    *held = after > before - LARGEST_LOSS * fitter->problem.unit;
    if (*held) hz_fitter_accept_trial(fitter);
    for (size_t j = odds->first_parameter; *held && j <= odds->first_parameter + odds->column_count; j++)
        if (fitter->states[j] == HZ_FREE) fitter->states[j] = HZ_NO_EVENTS;
    hz_fitter_penalty(fitter, fitter->here.parameters);
    return HZ_OK;
}

hz_status hz_hold_zero_rate(hz_fitter *fitter, bool *held) {
    const hz_layout *layout = fitter->problem.layout;
    *held = false;
    for (const hz_log_odds *odds = layout->log_odds; odds < end_of(layout) && !*held; odds++)
        if (fitter->progress.stride == 1 && fitter->states[odds->first_parameter] == HZ_FREE &&
            fitter->step.change[odds->first_parameter] >= 0.5)
            HZ_TRY(hold(fitter, odds, held));
    return HZ_OK;
}

/* Maximizes over all but parameter j, from where the fitter is. `value` is NaN if that fails; `slope` is the
 * derivative of the profile in that parameter. */
static hz_status profile_at(hz_fitter *fitter, size_t j, double working, double *value, double *slope) {
    const hz_stopping_rule rule = {.tolerance = 0.01, .most_steps = MOST_PROFILE_STEPS, .quiet = true};
    hz_termination termination;
    fitter->here.parameters[j] = working;
    fitter->progress = hz_fresh_progress(1, 0);
    HZ_TRY(hz_fitter_refresh(fitter));
    HZ_TRY(hz_newton_run(fitter, &rule, &termination));
    bool reached = termination == HZ_AT_MAXIMUM;
    *value = fitter->here.loglik - hz_fitter_penalty(fitter, fitter->here.parameters);
    *value = isfinite(*value) ? *value + (reached ? fitter->step.gain : 0) : NAN;
    *slope = reached ? fitter->step.slopes[j] : fitter->here.gradient[j];
    return HZ_OK;
}

/* Newton's method on the logarithm of the fall against w_0, which is a straight line where the fall is linear or
 * quadratic in the odds; bisection where that leaves the bracket. An error's odds end at 1. */
static hz_status find_limit(hz_fitter *fitter, const hz_log_odds *odds, double top, double working, double *limit) {
    const hz_problem *problem = &fitter->problem;
    size_t j = odds->first_parameter;
    double wanted = problem->dispersion * HZ_NORMAL_95 * HZ_NORMAL_95 / 2, floor = problem->bounded[j] ? 0 : -ZERO_ODDS;
    double inside = fitter->here.parameters[j], outside = -INFINITY, change = INFINITY;
    fitter->states[j] = HZ_FIXED;
    working = fmax(working, floor);
    for (int trial = 0; trial < MOST_LIMIT_TRIALS && fabs(change) > LIMIT_TOLERANCE; trial++) {
        double value, slope;
        HZ_TRY(profile_at(fitter, j, working, &value, &slope));
        double fall = top - value;
        *(fall < wanted ? &inside : &outside) = working;
        change = fall > 0 && slope > 0 ? log(fall / wanted) * fall / slope : -LONGEST_LIMIT_STEP;
        double next = fmax(working + fmin(fmax(change, -LONGEST_LIMIT_STEP), LONGEST_LIMIT_STEP), floor);
        if (next <= outside || next > inside) next = isfinite(outside) ? (inside + outside) / 2 : inside;
        change = next - working;
        working = next;
    }
    fitter->here.parameters[j] = working;
    *limit = hz_log_odds_probability(problem->layout, fitter->here.parameters, odds, NULL);
    return HZ_OK;
}

/* Where the search begins, or NaN if the Wald interval serves. At 0, the fall is at least -s x. */
static double first_trial(const hz_fitter *fitter, const hz_estimate *estimate, size_t j, double variance) {
    double working = estimate->parameters[j], wanted = fitter->problem.dispersion * HZ_NORMAL_95 * HZ_NORMAL_95 / 2;
    if (estimate->states[j] == HZ_FREE) return variance > 1 ? working - log1p(HZ_NORMAL_95 * sqrt(variance)) : NAN;
    if (estimate->states[j] != HZ_NO_EVENTS) return NAN;
    double odds = estimate->slopes[j] > 0 ? wanted * exp(-working) / estimate->slopes[j] : INFINITY;
    return -log(fmin(odds, HIGHEST_FIRST_ODDS));
}

/* The model-based variance of each w_0. */
static void find_variances(hz_fitter *fitter, double *variances) {
    const hz_layout *layout = fitter->problem.layout;
    bool definite = hz_step_solve(fitter, 0);
    for (size_t o = 0; o < layout->log_odds_count; o++) {
        size_t j = layout->log_odds[o].first_parameter;
        memset(fitter->work, 0, fitter->problem.size * sizeof *fitter->work);
        fitter->work[j] = fitter->problem.dispersion;
        if (definite) hz_matrix_solve(fitter->factor, fitter->work, 1);
        variances[o] = definite && fitter->states[j] == HZ_FREE ? fitter->work[j] : 0;
    }
}

static hz_status find_limits(hz_fitter *fitter, hz_estimate *estimate, double *maximum, double *variances) {
    const hz_layout *layout = fitter->problem.layout;
    find_variances(fitter, variances);
    double top = fitter->here.loglik - hz_fitter_penalty(fitter, fitter->here.parameters) + fitter->step.gain;
    hz_iterate_get(fitter, maximum);
    for (size_t o = 0; o < layout->log_odds_count; o++) {
        double working = first_trial(fitter, estimate, layout->log_odds[o].first_parameter, variances[o]);
        if (isnan(working)) continue;
        HZ_TRY(find_limit(fitter, &layout->log_odds[o], top, working, &estimate->upper_limits[o]));
        hz_iterate_set(fitter, maximum);
    }
    hz_warn_of_weak_errors(fitter, estimate, variances);
    return HZ_OK;
}

hz_status hz_find_upper_limits(hz_fitter *fitter, hz_estimate *estimate) {
    const hz_layout *layout = fitter->problem.layout;
    if (layout->log_odds_count == 0) return HZ_OK;
    double *maximum = HZ_NEW(double, hz_iterate_size(layout)), *variances = HZ_NEW(double, layout->log_odds_count);
    hz_status status = maximum && variances ? find_limits(fitter, estimate, maximum, variances)
                                            : HZ_NO_MEMORY(&fitter->context->error);
    free(maximum);
    free(variances);
    return status;
}
