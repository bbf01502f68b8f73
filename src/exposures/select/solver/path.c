#include "exposures/select/solver/path.h"

#include "fit/optimizer/newton.h"

#include <math.h>
#include <string.h>

enum { MOST_STEPS = 200, MOST_HALVINGS = 12 };
/* Renewing G costs about as much as one step for every 100 variables. It is done when the steps have cost ten times
 * that. */
enum { VARIABLES_A_STEP = 10 };
/* A longer fall of lambda is broken up, down to the second share of the path's score. */
static const double LONGEST_FALL = 0.7, NEGLIGIBLE_LAMBDA = 1e-4;
/* In mean case weights for each coefficient: a gain at which a point is good enough as a start, or where rounding stops
 * the search. Coefficients are then within 0.015 standard errors. */
static const double ROUGH_TOLERANCE = 1e-4;
/* The share of the predicted gain that a step must reach (Armijo). */
static const double SUFFICIENT = 1e-3;

hz_status hz_path_init(hz_path *path, hz_select_passes *passes) {
    *path = (hz_path){.passes = passes};
    if (!hz_working_set_init(&path->set, passes) || !hz_quasi_newton_init(&path->model, &path->set))
        return HZ_NO_MEMORY(&passes->group->context->error);
    return hz_own_terms_init(&path->own, passes);
}

void hz_path_clear(hz_path *path) {
    hz_own_terms_clear(&path->own);
    hz_quasi_newton_clear(&path->model);
    hz_working_set_clear(&path->set);
}

/* Small data cost nothing, and are solved to 1e-5 standard errors; from 1e8 values, to 1e-3. A fold needs only its
 * score. */
static double tolerance_for(const hz_select_passes *passes, bool in_fold) {
    double values = (double)passes->group->cohort->census.subjects * (double)passes->columns;
    return fmin(fmax(1e-14 * values, 1e-10), 1e-6) * (in_fold ? 100 : 1);
}

static void accept(hz_path *path) {
    hz_own_terms_accept(&path->own);
    path->value = path->own.value;
    hz_select_score(path->passes, hz_working_set_list(&path->set, true));
}

/* Evaluates the present coefficients afresh. */
static hz_status evaluate(hz_path *path) {
    HZ_TRY(hz_own_terms_profile(&path->own, path->tolerance));
    if (isfinite(path->own.value))
        accept(path);
    else
        path->outcome = HZ_PATH_STALLED;
    return HZ_OK;
}

double hz_path_first_lambda(const hz_path *path) {
    return path->score / fmax(path->passes->settings->alpha, 1e-3);
}

hz_status hz_path_start(hz_path *path, size_t fold) {
    hz_select_passes *passes = path->passes;
    HZ_TRY(hz_select_hold_out(passes, fold));
    memset(passes->coefficients, 0, passes->transitions * passes->columns * sizeof *passes->coefficients);
    hz_own_terms_restart(&path->own, fold != HZ_NONE);
    hz_working_set_empty(&path->set);
    hz_quasi_newton_forget(&path->model);
    path->tolerance = tolerance_for(passes, fold != HZ_NONE);
    path->outcome = HZ_PATH_SOLVED;
    path->stale = 0;
    HZ_TRY(evaluate(path));
    hz_select_score(passes, hz_working_set_list(&path->set, false));
    path->score = hz_largest_score(&path->set) / passes->weight;
    path->lambda = hz_path_first_lambda(path);
    return HZ_OK;
}

static void move(hz_path *path, double fraction) {
    const hz_quasi_newton *model = &path->model;
    for (size_t v = 0; v < path->set.count; v++)
        path->passes->coefficients[hz_coefficient_of(&path->set, v)] =
            (1 - fraction) * model->start[v] + fraction * model->target[v];
}

/* Backtracking along the model's step. If no part of it will do, returns to its start. */
static hz_status search_line(hz_path *path, hz_elastic_net penalty, bool *moved) {
    double fraction = 1, noise = hz_loglik_noise(path->passes->group->cohort->layout, path->value);
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        move(path, fraction);
        HZ_TRY(hz_own_terms_profile(&path->own, path->tolerance));
        double gained = path->own.value - path->value - hz_penalty_rise(&path->model, penalty, fraction);
        *moved = gained + noise + path->own.prior_cost > SUFFICIENT * fraction * path->model.gain;
        if (*moved) {
            accept(path);
            hz_quasi_newton_learn(&path->model, fraction);
            return HZ_OK;
        }
        hz_own_terms_reject(&path->own);
        fraction /= isfinite(gained) && gained > -10 * fraction * path->model.gain ? 2 : 8;
    }
    move(path, 0);
    return evaluate(path);
}

/* The model's gain, in mean case weights for each coefficient that is not zero. */
static double relative_gain(const hz_path *path) {
    size_t active = 0;
    for (size_t v = 0; v < path->set.count; v++) active += path->model.target[v] != 0;
    return path->model.gain / path->own.fitter.problem.unit / (double)hz_larger(active, 1);
}

/* Over the working set. After a step that fails, the model starts again from the present curvatures. */
static hz_status maximize(hz_path *path, hz_elastic_net penalty, double tolerance) {
    bool moved = true;
    for (int step = 0; step < MOST_STEPS && path->outcome == HZ_PATH_SOLVED; step++) {
        bool fresh = !moved, renew = fresh || path->stale > path->set.count / VARIABLES_A_STEP, renewed;
        if (fresh) hz_quasi_newton_forget(&path->model);
        if (renew) path->stale = 0;
        HZ_TRY(hz_working_set_update(&path->set, renew, &renewed));
        hz_quasi_newton_extend(&path->model, renewed);
        hz_quasi_newton_solve(&path->model, penalty);
        double gain = relative_gain(path);
        if (gain <= tolerance) return HZ_OK;
        if (!isfinite(gain)) break;
        HZ_TRY(search_line(path, penalty, &moved));
        path->stale++;
        if (!moved && gain <= ROUGH_TOLERANCE) return HZ_OK;
        if (!moved && fresh) break;
    }
    path->outcome = HZ_PATH_STALLED;
    return HZ_OK;
}

/* The sequential strong rule (Tibshirani et al. 2012) guesses who may enter. The Karush-Kuhn-Tucker conditions are then
 * checked on all the others, and any that fail them are added. */
static hz_status solve(hz_path *path, double lambda, double tolerance) {
    hz_select_passes *passes = path->passes;
    double alpha = passes->settings->alpha;
    hz_elastic_net penalty = {passes->weight * lambda * alpha, passes->weight * lambda * (1 - alpha)};
    double threshold = passes->weight * alpha * fmin(2 * lambda - path->lambda, lambda);
    path->lambda = fmin(path->lambda, lambda);
    do {
        if (!hz_working_set_grow(&path->set, threshold)) path->outcome = HZ_PATH_TOO_LARGE;
        if (path->outcome == HZ_PATH_SOLVED) HZ_TRY(maximize(path, penalty, tolerance));
        if (path->outcome != HZ_PATH_SOLVED) return HZ_OK;
        hz_select_score(passes, hz_working_set_list(&path->set, false));
        threshold = penalty.lasso;
    } while (hz_largest_score(&path->set) > threshold);
    return HZ_OK;
}

hz_status hz_path_advance(hz_path *path, double lambda) {
    while (path->outcome == HZ_PATH_SOLVED &&
           LONGEST_FALL * path->lambda > fmax(lambda, NEGLIGIBLE_LAMBDA * path->score))
        HZ_TRY(solve(path, LONGEST_FALL * path->lambda, ROUGH_TOLERANCE));
    return solve(path, lambda, path->tolerance);
}
