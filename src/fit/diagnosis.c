#include "fit/diagnosis.h"

#include "base/random.h"
#include "fit/inference/frailty_interval.h"
#include "fit/name_list.h"
#include "fit/warnings.h"
#include "linalg/dense.h"

#include <math.h>

enum { INVERSE_ITERATIONS = 4 };
/* A factor is sparse if one in so many of its levels has no estimate. */
enum { SPARSE_SHARE = 5 };
/* The least eigenvalue of the penalized information, scaled to a unit diagonal, in a model that is identified. */
static const double WEAKEST = 1e-9;

/* Inverse iteration for the least eigenvalue of D^-1/2 H D^-1/2, with H the penalized information in the fitter's
 * factor and D its metric. Returns that eigenvalue, with its eigenvector in `direction`. */
static double weakest_direction(hz_fitter *fitter, double *direction) {
    size_t size = fitter->problem.size;
    hz_random random = hz_random_stream(0, 0);
    double length = 1;
    for (size_t j = 0; j < size; j++) direction[j] = fitter->step.held[j] ? 0 : 1 + hz_random_uniform(&random);
    for (int iteration = 0; iteration < INVERSE_ITERATIONS; iteration++) {
        for (size_t j = 0; j < size; j++) direction[j] *= sqrt(fitter->metric[j]) / length;
        hz_matrix_solve(fitter->factor, direction, 1);
        for (size_t j = 0; j < size; j++) direction[j] *= sqrt(fitter->metric[j]);
        length = sqrt(hz_dot(direction, direction, size));
    }
    return 1 / length;
}

bool hz_is_identified(hz_fitter *fitter) {
    return !(weakest_direction(fitter, fitter->work) < WEAKEST);
}

/* Lists the parameters whose loads are above a tenth of the largest, in order as far as they are named. Overwrites the
 * loads. */
static void list_largest(const hz_fitter *fitter, double *loads, hz_name_list *list) {
    double threshold = 0;
    while (list->count < HZ_MOST_NAMES) {
        size_t top = 0;
        for (size_t j = 1; j < fitter->problem.size; j++)
            if (fabs(loads[j]) > fabs(loads[top])) top = j;
        if (!(fabs(loads[top]) > threshold)) return;
        if (list->count == 0) threshold = 0.1 * fabs(loads[top]);
        hz_list_add(list, fitter->problem.layout->parameters[top].name, "");
        loads[top] = 0;
    }
    for (size_t j = 0; j < fitter->problem.size; j++) list->count += fabs(loads[j]) > threshold;
}

static void list_undetermined(hz_fitter *fitter, hz_name_list *list) {
    double damping = WEAKEST;
    while (damping < 1e9 && !hz_step_solve(fitter, damping)) damping *= 2;
    if (!fitter->step.exists) return;
    (void)weakest_direction(fitter, fitter->work);
    list_largest(fitter, fitter->work, list);
}

static void list_moving(hz_fitter *fitter, hz_name_list *list) {
    fitter->progress.radius = INFINITY;
    if (!hz_step_solve(fitter, 0) && !hz_step_damp(fitter)) return;
    for (size_t j = 0; j < fitter->problem.size; j++)
        fitter->work[j] = fitter->step.change[j] * sqrt(fitter->metric[j]);
    list_largest(fitter, fitter->work, list);
}

/* Lists the coefficients that diverge: those whose step is long, and those that are already absurdly large, since a
 * penalty or rounding may shorten their step. A baseline only compensates for its centred covariates, so it is listed
 * only if they are not. Returns whether any of them is a covariate's, and has no prior. */
static bool list_diverging(const hz_fitter *fitter, hz_termination termination, hz_name_list *list) {
    const hz_layout *layout = fitter->problem.layout;
    double *diverging = fitter->work;
    bool lacks_prior = false;
    for (size_t j = 0; j < layout->parameter_count; j++) {
        double value = fitter->here.parameters[j];
        diverging[j] = termination == HZ_DIVERGING && hz_step_is_long(fitter, j);
        if (layout->parameters[j].kind == HZ_PARAMETER_BASELINE || fitter->states[j] != HZ_FREE) continue;
        if (diverging[j] == 0 && !(fabs(value) * fitter->problem.sensitivity[j] > HZ_ABSURD_LOG_RATIO)) continue;
        hz_list_add(list, layout->parameters[j].name, value > 0 ? " (towards infinity)" : " (towards minus infinity)");
        hz_parameter_kind kind = layout->parameters[j].kind;
        lacks_prior |= (kind == HZ_PARAMETER_COLUMN || kind == HZ_PARAMETER_LEVEL) && fitter->problem.prior.sds[j] == 0;
    }
    if (list->count == 0) list_largest(fitter, diverging, list);
    return lacks_prior;
}

static void explain_cause(hz_fitter *fitter, hz_termination termination, hz_name_list *list, hz_text *text) {
    /* A curve that starts again may overflow with coefficients that have already diverged. */
    bool at_start = termination == HZ_NOT_FINITE && fitter->progress.steps == 0;
    bool prior_would_help = !at_start && list_diverging(fitter, termination, list);
    switch (list->count > 0 ? HZ_DIVERGING : termination) {
    case HZ_NOT_FINITE:
        hz_text_add(text, "the likelihood is zero or overflows at the starting values. Correct or remove the `initial` "
                          "and `fixed` values in the model file.");
        break;
    case HZ_DIVERGING:
        hz_text_printf(text,
                       "the likelihood has no finite maximum in %s. This is separation: the events lie all on one side "
                       "of a covariate, or there are too few of them. %s the term, merge levels, choose a `base` "
                       "level with events, or hold the coefficient with `fixed`.",
                       hz_list_finish(list),
                       prior_would_help
                           ? "Add `prior: {sd: 2.5}` to the model file, which keeps hazard ratios finite; or remove"
                           : "Remove");
        break;
    case HZ_AT_MAXIMUM:
    case HZ_NOT_CONCAVE:
        list_undetermined(fitter, list);
        hz_text_printf(text,
                       "the data do not determine %s. Remove a term, hold a coefficient with `fixed`, or use a simpler "
                       "baseline (fewer knots, a larger kappa).",
                       hz_list_finish(list));
        break;
    case HZ_ITERATION_LIMIT:
        list_moving(fitter, list);
        hz_text_printf(text,
                       "after %lld iteration%s, the most that --max-iter allows, these were still changing: %s. "
                       "Allow more iterations, or simplify the model.",
                       (long long)fitter->progress.steps, fitter->progress.steps == 1 ? "" : "s", hz_list_finish(list));
        break;
    case HZ_OVERFLOWING:
        list_moving(fitter, list);
        hz_text_printf(
            text,
            "an intensity grows beyond what can be computed, through %s, so the likelihood may have no finite maximum. "
            "This happens when a state is passed through but never seen, or a Weibull shape tends to 0 or to infinity. "
            "Merge that state with the next, remove the transition, or choose another family.",
            hz_list_finish(list));
        break;
    case HZ_NO_ASCENT:
        list_moving(fitter, list);
        hz_text_printf(text,
                       "no step improves the fit, though these are not at a maximum: %s. Give other `initial` "
                       "values, or simplify the model.",
                       list->count > 0 ? hz_list_finish(list) : "the parameters");
        break;
    }
}

/* Fixed levels of a few subjects each can let a baseline or a coefficient run away with them. */
static void blame_sparse_levels(const hz_fitter *fitter, hz_text *text) {
    const hz_layout *layout = fitter->problem.layout;
    for (const hz_wide_term *term = layout->wide_terms; term < layout->wide_terms + layout->wide_term_count; term++) {
        size_t levels = layout->wide_factors[term->factor].level_count, held = 0;
        for (size_t level = 0; level < levels; level++)
            held += term->parameters[level] != HZ_NONE && fitter->states[term->parameters[level]] == HZ_NO_EVENTS;
        if (SPARSE_SHARE * held < levels) continue;
        const char *name = layout->model->terms[term->term].name;
        hz_text_printf(text, " Of the %zu levels of %s, %zu have no estimate on %s: try `random(%s)`, or `prior`.",
                       levels, name, held, layout->model->transitions[term->transition].name, name);
        return;
    }
}

char *hz_explain_termination(hz_fitter *fitter, hz_termination termination) {
    hz_text text = {0};
    hz_name_list list = {0};
    explain_cause(fitter, termination, &list, &text);
    hz_text_clear(&list.text);
    blame_sparse_levels(fitter, &text);
    hz_blame_frailty(fitter, &text);
    size_t remote = hz_remote_coefficient(fitter);
    if (remote != HZ_NONE)
        hz_text_printf(&text, " First of all, use `reference: mean`: zero lies far outside the data for '%s'.",
                       fitter->problem.layout->parameters[remote].name);
    return hz_text_take(&text);
}
