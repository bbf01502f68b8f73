#include "fit/random/variance.h"

#include "fit/optimizer/step.h"
#include "fit/smoothing/marginal.h"
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

static const double FIRST_SD = 0.3;
/* The quadratic model is trusted for a standard deviation of up to twice the one at which it was made, plus this. */
static const double TRUSTED_RISE = 0.3;
/* The finite difference for c changes some log intensity by this. */
static const double DIFFERENCE = 0x1p-10;
/* The criterion's gains, in units of the tolerance. c changes slowly, so it serves until its variance has moved by
 * this much; and it is worth a pass only once the variance is within this much of its maximum. */
static const double OUTDATED = 25, NEARLY_THERE = 1000;
/* Beside the gain that is left in the parameters, a gain this small can wait. */
static const double NEGLIGIBLE_SHARE = 0.01;
/* Near a singular information c is unbounded, and Laplace's method means nothing. */
static const double LEAST_CORRECTION = -0.75, MOST_CORRECTION = 3;
/* Degrees of freedom below which the data are taken to say nothing about the levels. */
static const double NO_DEGREES = 1e-7;
enum { MOST_ROUNDS = 8, FULL_UPDATES = 16 };

static double within_range(double variance) {
    return fmin(fmax(variance, HZ_LEAST_RANDOM_SD * HZ_LEAST_RANDOM_SD), HZ_MOST_RANDOM_SD * HZ_MOST_RANDOM_SD);
}

void hz_random_variances_start(hz_fitter *fitter) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        double sd = isnan(layout->random_effects[r].initial) ? FIRST_SD : layout->random_effects[r].initial;
        fitter->variances[r] = (hz_random_variance){.value = within_range(sd * sd), .corrected_at = NAN};
    }
}

void hz_random_variances_set(hz_fitter *fitter, const hz_estimate *estimate) {
    for (size_t r = 0; r < fitter->problem.layout->random_effect_count; r++)
        fitter->variances[r].value = within_range(estimate->random_effects[r].sd * estimate->random_effects[r].sd);
}

bool hz_any_variance_estimated(const hz_layout *layout) {
    for (size_t r = 0; r < layout->random_effect_count; r++)
        if (!layout->random_effects[r].fixed) return true;
    return false;
}

void hz_random_traces(hz_fitter *fitter, double *traces) {
    const hz_layout *layout = fitter->problem.layout;
    hz_matrix_combine(fitter->trial.information, 0, 1, fitter->factor);
    hz_matrix_invert(fitter->trial.information);
    hz_matrix_diagonal(fitter->trial.information, fitter->trial.diagonal);
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const hz_random_effect *effect = &layout->random_effects[r];
        /* Under a small variance the trace is n v but for the last few digits, which are all that counts. */
        double variance = fitter->variances[r].value, shortfall = 0;
        for (size_t level = 0; level < effect->level_count; level++)
            shortfall +=
                variance - hz_fitter_dispersion(fitter) * fitter->trial.diagonal[effect->first_parameter + level];
        traces[r] = shortfall / (variance * variance);
    }
}

double hz_half_log_determinant(hz_fitter *fitter, const hz_matrix *factor) {
    double total = 0;
    hz_matrix_diagonal(factor, fitter->trial.diagonal);
    for (size_t j = 0; j < fitter->problem.size; j++) total += log(fitter->trial.diagonal[j]);
    return total;
}

/* One variance's part of the quadratic model. */
typedef struct variance_model {
    double squares, trace, curvature; /* u'u, trace(P) and u'P u */
} variance_model;

/* Leaves in the fitter's `work` the derivative of the estimates in the variance. */
static variance_model model_of(hz_fitter *fitter, size_t index, double trace) {
    const hz_random_effect *effect = &fitter->problem.layout->random_effects[index];
    size_t size = fitter->problem.size;
    double variance = fitter->variances[index].value, *response = fitter->work, *scores = response + size;
    memset(fitter->work, 0, 2 * size * sizeof *fitter->work);
    for (size_t j = effect->first_parameter; j < effect->first_parameter + effect->level_count; j++) {
        scores[j] = (fitter->here.parameters[j] + fitter->step.change[j]) / variance;
        response[j] = hz_fitter_dispersion(fitter) * scores[j] / variance;
    }
    hz_matrix_solve(fitter->factor, response, 1);
    variance_model model = {hz_dot(scores, scores, size), trace, 0};
    for (size_t j = 0; j < size; j++) model.curvature += scores[j] * (scores[j] - response[j]) / variance;
    return model;
}

/* The criterion's curvature in the variance: the average information u'P u / 2 (Gilmour, Thompson and Cullis 1995),
 * with u'u scaled to its value at the maximum. Where the levels are of one size, a Newton step then reaches the
 * maximum. */
static double information_of(variance_model model, double correction) {
    return (1 + correction) * model.trace * model.curvature / (2 * model.squares);
}

/* Returns the next variance, and sets what it is expected to gain. Where the data's information in the levels is not
 * positive, it is the EM algorithm's. */
static double next_variance(const hz_fitter *fitter, size_t index, variance_model model, double highest, double *gain) {
    const hz_random_variance *variance = &fitter->variances[index];
    double levels = (double)fitter->problem.layout->random_effects[index].level_count, value = variance->value;
    double slope = (model.squares - (1 + variance->correction) * model.trace) / 2;
    double information = information_of(model, variance->correction);
    bool uninformed = value * (fabs(model.trace) + model.squares) < NO_DEGREES && value > within_range(0);
    if (uninformed) {
        *gain = INFINITY;
        return within_range(0);
    }
    if (!(model.trace > 0 && model.curvature > 0)) information = levels / (2 * value * value);
    double next = fmin(within_range(value + slope / information), highest), change = next - value;
    *gain = change * (slope - information * change / 2);
    /* So that 0 is reached, however little the last step to it gains. */
    if (next == within_range(0) && next < value) *gain = INFINITY;
    return next;
}

/* The sum of rank * log(local kappa) / 2, which changes with the parameters where a curve is rescaled. */
static double half_log_penalty(hz_fitter *fitter, const double *parameters) {
    double total = 0;
    hz_fitter_penalty(fitter, parameters);
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (fitter->penalties.items[k].rescaled)
            total += (double)fitter->penalties.items[k].rank * log(fitter->local_kappas[k]) / 2;
    return total;
}

/* Sets c = (d log|H| / dv through the estimates) / trace(P), by a pass at a point along model_of's derivative. */
static hz_status correct(hz_fitter *fitter, size_t index, double trace) {
    const hz_problem *problem = &fitter->problem;
    hz_random_variance *variance = &fitter->variances[index];
    hz_expansion *trial = &fitter->trial;
    double largest = 0;
    variance->corrected_at = variance->value;
    for (size_t j = 0; j < problem->size; j++) largest = fmax(largest, fabs(fitter->work[j]) * problem->sensitivity[j]);
    if (!(largest > 0 && trace > 0)) return HZ_OK;
    double step = DIFFERENCE / largest;
    for (size_t j = 0; j < problem->size; j++)
        trial->parameters[j] = fitter->here.parameters[j] + step * fitter->work[j];
    hz_point_to_working(&fitter->penalties, fitter->here.parameters, trial->parameters);
    HZ_TRY(hz_fitter_expand(fitter, trial));
    if (!isfinite(trial->loglik)) return HZ_OK;
    double rise = -half_log_penalty(fitter, trial->parameters);
    hz_penalties_add_hessian(&fitter->penalties, fitter->local_kappas, trial->information);
    rise += half_log_penalty(fitter, fitter->here.parameters);
    hz_matrix_hold(trial->information, fitter->step.held, 1);
    if (hz_matrix_factor(trial->information) != HZ_NONE) return HZ_OK;
    rise += hz_half_log_determinant(fitter, trial->information) - hz_half_log_determinant(fitter, fitter->factor);
    variance->correction = fmin(fmax(2 * rise / (step * trace), LEAST_CORRECTION), MOST_CORRECTION);
    return HZ_OK;
}

/* Starts zeroed; the arrays are by effect. */
typedef struct variance_update {
    hz_fitter *fitter;
    double tolerance;
    bool may_correct; /* the estimates are near enough to those of the last pass */
    double *traces, *highest, *next;
} variance_update;

static bool needs_correction(const variance_update *update, size_t index, variance_model model, double gain) {
    const hz_random_variance *variance = &update->fitter->variances[index];
    double moved = variance->value - variance->corrected_at,
           levels = (double)update->fitter->problem.layout->random_effects[index].level_count;
    if (!update->may_correct ||
        (gain > NEARLY_THERE * update->tolerance && gain > NEGLIGIBLE_SHARE * levels && isfinite(gain)))
        return false;
    return !(fabs(information_of(model, variance->correction)) * moved * moved / 2 <= OUTDATED * update->tolerance);
}

/* All variances move at once, each to its best value given the others. */
static hz_status update_all(variance_update *update, bool *changed) {
    hz_fitter *fitter = update->fitter;
    const hz_layout *layout = fitter->problem.layout;
    hz_random_traces(fitter, update->traces);
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        update->next[r] = fitter->variances[r].value;
        if (layout->random_effects[r].fixed) continue;
        variance_model model = model_of(fitter, r, update->traces[r]);
        double gain, next = next_variance(fitter, r, model, update->highest[r], &gain);
        if (needs_correction(update, r, model, gain)) {
            HZ_TRY(correct(fitter, r, model.trace));
            next = next_variance(fitter, r, model, update->highest[r], &gain);
        }
        if (gain > update->tolerance) update->next[r] = next;
    }
    update->may_correct = *changed = false;
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        *changed |= update->next[r] != fitter->variances[r].value;
        fitter->variances[r].value = update->next[r];
    }
    return HZ_OK;
}

hz_status hz_random_variances_update(hz_fitter *fitter, double tolerance, bool *changed) {
    size_t count = fitter->problem.layout->random_effect_count;
    *changed = false;
    if (!hz_any_variance_estimated(fitter->problem.layout)) return HZ_OK;
    double *room = HZ_NEW(double, 3 * count);
    if (!room) return HZ_NO_MEMORY(&fitter->context->error);
    /* A tolerance that grows ends any cycle. */
    int64_t made = HZ_MARGINAL_UPDATES - fitter->progress.kappa_updates;
    double left = fitter->step.gain / hz_fitter_dispersion(fitter);
    variance_update update = {
        .fitter = fitter,
        .tolerance =
            fmax(ldexp(tolerance, made > FULL_UPDATES ? (int)made - FULL_UPDATES : 0), NEGLIGIBLE_SHARE * left),
        .may_correct = fitter->progress.stride == 1 && left < NEGLIGIBLE_SHARE * (double)fitter->problem.size,
        .traces = room,
        .highest = room + count,
        .next = room + 2 * count};
    for (size_t r = 0; r < count; r++) update.highest[r] = pow(2 * sqrt(fitter->variances[r].value) + TRUSTED_RISE, 2);
    hz_status status = HZ_OK;
    bool moved = true;
    for (int round = 0; status == HZ_OK && moved && round < MOST_ROUNDS; round++) {
        status = update_all(&update, &moved);
        *changed |= moved;
        moved = moved && hz_step_solve(fitter, 0);
    }
    free(room);
    return status;
}
