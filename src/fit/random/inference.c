#include "fit/random/inference.h"

#include "fit/inference/hypotheses/chi_square.h"
#include "fit/optimizer/step.h"
#include "fit/random/variance.h"
#include "model/random.h"

#include <math.h>
#include <string.h>

/* A limit is sought to within this many standard errors. */
static const double LIMIT_TOLERANCE = 2e-3;
/* Before it is bracketed, a trial goes at most this many times as far from the estimate as the last. */
static const double LONGEST_EXTRAPOLATION = 8;
enum { MOST_TRIALS = 40 };

hz_status hz_random_shrinkage(hz_fitter *fitter, double *taken, double *degrees) {
    const hz_layout *layout = fitter->problem.layout;
    *taken = 0;
    if (layout->random_effect_count == 0) return HZ_OK;
    double *traces = HZ_NEW(double, layout->random_effect_count);
    if (!traces) return HZ_NO_MEMORY(&fitter->context->error);
    hz_random_traces(fitter, traces);
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        double left = fitter->variances[r].value * traces[r];
        *taken += (double)layout->random_effects[r].level_count - left;
        if (degrees) degrees[r] = left;
    }
    free(traces);
    return HZ_OK;
}

/* The marginal log-likelihood at one effect's standard deviation, up to a constant. NaN where the quadratic model has
 * no maximum. */
static double criterion_at(hz_fitter *fitter, size_t index, double sd) {
    hz_random_variance *variance = &fitter->variances[index];
    variance->value = sd * sd;
    if (!hz_step_solve(fitter, 0)) return NAN;
    double *target = fitter->trial.parameters,
           levels = (double)fitter->problem.layout->random_effects[index].level_count;
    for (size_t j = 0; j < fitter->problem.size; j++) target[j] = fitter->here.parameters[j] + fitter->step.change[j];
    double penalized = hz_step_loglik(fitter) - hz_penalties_value(&fitter->penalties, fitter->local_kappas, target);
    return penalized / hz_fitter_dispersion(fitter) -
           (1 + variance->correction) * (hz_half_log_determinant(fitter, fitter->factor) + levels * log(sd));
}

/* A standard deviation, as its distance from the estimate, and the root of twice the criterion's fall there. */
typedef struct trial {
    double distance, root;
} trial;

/* The limit between the estimate `sd` and `end`, by the secant method within a bracket. It is `end` if the criterion
 * does not fall far enough before that, and NaN if it ceases to exist. */
static double find_limit(hz_fitter *fitter, size_t index, double sd, double peak, double end) {
    double levels = (double)fitter->problem.layout->random_effects[index].level_count, reach = fabs(end - sd);
    double inside = 0, outside = INFINITY, distance = fmin(HZ_NORMAL_95 * (sd + 0.1) / sqrt(2 * levels), reach);
    trial last = {0, 0};
    bool exists_outside = true;
    for (int count = 0; count < MOST_TRIALS && reach > 0; count++) {
        double at = distance == reach ? end : sd + copysign(distance, end - sd);
        double fall = peak - criterion_at(fitter, index, at), root = fall < 0 ? 0 : sqrt(2 * fall);
        if (fabs(root - HZ_NORMAL_95) < LIMIT_TOLERANCE) return at;
        if (root < HZ_NORMAL_95 && distance == reach) return end;
        if (!(root < HZ_NORMAL_95)) exists_outside = !isnan(root);
        *(root < HZ_NORMAL_95 ? &inside : &outside) = distance;
        if (outside - inside < LIMIT_TOLERANCE * inside) return exists_outside ? at : NAN;
        double next = distance + (HZ_NORMAL_95 - root) * (distance - last.distance) / (root - last.root);
        if (!isnan(root)) last = (trial){distance, root};
        if (isinf(outside))
            distance = fmin(next > inside ? fmin(next, LONGEST_EXTRAPOLATION * inside) : 2 * inside, reach);
        else
            distance = next > inside && next < outside ? next : (inside + outside) / 2;
    }
    return reach > 0 ? NAN : end;
}

static double reported_sd(double sd) {
    return sd < 2 * HZ_LEAST_RANDOM_SD ? 0 : sd >= HZ_MOST_RANDOM_SD ? INFINITY : sd;
}

static void find_interval(hz_fitter *fitter, size_t index, hz_random_estimate *estimate) {
    double variance = fitter->variances[index].value, sd = sqrt(variance), peak = criterion_at(fitter, index, sd);
    estimate->lower = estimate->sd == 0 ? 0 : reported_sd(find_limit(fitter, index, sd, peak, HZ_LEAST_RANDOM_SD));
    estimate->upper = reported_sd(find_limit(fitter, index, sd, peak, HZ_MOST_RANDOM_SD));
    fitter->variances[index].value = variance;
    if (isfinite(estimate->upper)) return;
    const hz_term *term = hz_random_term(fitter->problem.layout, index);
    hz_log(fitter->context, HZ_LOG_WARNING,
           "the data set no upper limit to the standard deviation of '%s: %s'. Share the term with another transition, "
           "hold its standard deviation with `fixed`, or remove it.",
           fitter->problem.layout->model->transitions[term->transition].name, term->name);
}

hz_status hz_random_describe(hz_fitter *fitter, bool definite, hz_estimate *estimate) {
    const hz_layout *layout = fitter->problem.layout;
    size_t count = layout->random_effect_count;
    if (count == 0) return HZ_OK;
    double taken, *degrees = HZ_NEW(double, count);
    hz_status status = degrees ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
    if (status == HZ_OK && definite) status = hz_random_shrinkage(fitter, &taken, degrees);
    for (size_t r = 0; status == HZ_OK && r < count; r++) {
        const hz_random_effect *effect = &layout->random_effects[r];
        hz_random_estimate *own = &estimate->random_effects[r];
        double sd = effect->fixed ? effect->initial : reported_sd(sqrt(fitter->variances[r].value));
        *own = (hz_random_estimate){sd, NAN, NAN, !definite ? NAN : sd == 0 ? 0 : degrees[r]};
        if (sd == 0) memset(estimate->parameters + effect->first_parameter, 0, effect->level_count * sizeof(double));
        if (estimate->converged && !effect->fixed) find_interval(fitter, r, own);
    }
    if (estimate->converged) (void)hz_step_solve(fitter, 0);
    free(degrees);
    return status;
}

static const double *concentrations_of(const hz_fitter *fitter, const hz_random_effect *effect) {
    return hz_evaluator_concentrations(fitter->evaluator, fitter->problem.layout->wide_terms[effect->wide_term].factor);
}

hz_status hz_random_meat(hz_fitter *fitter, hz_matrix *meat) {
    const hz_layout *layout = fitter->problem.layout;
    if (layout->random_effect_count > 0) hz_evaluator_centre_scores(fitter->evaluator, fitter->here.gradient);
    HZ_TRY(hz_evaluate_meat(fitter->evaluator, fitter->here.parameters, meat));
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const hz_random_effect *effect = &layout->random_effects[r];
        const double *concentrations = concentrations_of(fitter, effect);
        for (uint32_t level = 0, j = (uint32_t)effect->first_parameter; level < effect->level_count; level++, j++)
            fitter->entries[level] = (hz_entry){
                j, j, fitter->problem.dispersion * fitter->penalties.precisions[r] * (1 - concentrations[level])};
        hz_matrix_add_entries(meat, fitter->entries, effect->level_count);
    }
    return HZ_OK;
}

void hz_random_complete_sandwich(hz_fitter *fitter, hz_matrix *sandwich) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const hz_random_effect *effect = &layout->random_effects[r];
        const double *concentrations = concentrations_of(fitter, effect);
        for (uint32_t level = 0, j = (uint32_t)effect->first_parameter; level < effect->level_count; level++, j++)
            fitter->entries[level] = (hz_entry){j, j,
                                                fitter->problem.dispersion * concentrations[level] /
                                                    (fitter->here.diagonal[j] + fitter->penalties.precisions[r])};
        hz_matrix_add_entries(sandwich, fitter->entries, effect->level_count);
    }
}
