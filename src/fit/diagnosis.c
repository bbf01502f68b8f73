#include "fit/diagnosis.h"

#include "base/random.h"
#include "linalg/dense.h"

#include <math.h>

enum { MOST_NAMES = 8, INVERSE_ITERATIONS = 4 };
/* The least eigenvalue of the penalized information, scaled to a unit diagonal, in a model that is identified. */
static const double WEAKEST = 1e-9;
/* Standard deviations between the reference and the data's mean, from which the penalty governs the coefficient. */
static const double REMOTE = 10;
/* Between two subjects' intensities. */
static const double ABSURD_LOG_RATIO = 15;

/* Names in a sentence, of which only the first few are spelled out. Starts zeroed. */
typedef struct name_list {
    hz_text text;
    size_t count;
} name_list;

static void list_add(name_list *list, const char *name, const char *remark) {
    if (list->count++ < MOST_NAMES) hz_text_printf(&list->text, "%s'%s'%s", list->count > 1 ? ", " : "", name, remark);
}

static const char *list_finish(name_list *list) {
    if (list->count > MOST_NAMES) hz_text_printf(&list->text, " and %zu more", list->count - MOST_NAMES);
    return hz_text_view(&list->text);
}

/* Inverse iteration with the fitter's factor, in its metric. Returns the curvature along the direction found. */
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

/* Lists the parameters with the largest loads, in order. Overwrites the loads. */
static void list_largest(const hz_fitter *fitter, double *loads, name_list *list) {
    for (double threshold = 0;;) {
        size_t top = 0;
        for (size_t j = 1; j < fitter->problem.size; j++)
            if (fabs(loads[j]) > fabs(loads[top])) top = j;
        if (!(fabs(loads[top]) > threshold)) return;
        if (list->count == 0) threshold = 0.1 * fabs(loads[top]);
        list_add(list, fitter->problem.layout->parameters[top].name, "");
        loads[top] = 0;
    }
}

static void list_undetermined(hz_fitter *fitter, name_list *list) {
    double damping = WEAKEST;
    while (damping < 1e9 && !hz_step_solve(fitter, damping)) damping *= 2;
    if (!fitter->step.exists) return;
    (void)weakest_direction(fitter, fitter->work);
    list_largest(fitter, fitter->work, list);
}

static void list_moving(hz_fitter *fitter, name_list *list) {
    fitter->progress.radius = INFINITY;
    if (!hz_step_solve(fitter, 0) && !hz_step_restrain(fitter)) return;
    for (size_t j = 0; j < fitter->problem.size; j++)
        fitter->work[j] = fitter->step.change[j] * sqrt(fitter->metric[j]);
    list_largest(fitter, fitter->work, list);
}

/* A baseline only follows its centred covariates, so coefficients are named alone if any of them is running. One that
 * is still slowed by a penalty, or already lost in rounding, shows itself by its size. */
static void list_running(const hz_fitter *fitter, hz_outcome outcome, name_list *list) {
    const hz_layout *layout = fitter->problem.layout;
    double *running = fitter->work;
    for (size_t j = 0; j < layout->parameter_count; j++) {
        double value = fitter->here.parameters[j];
        running[j] = outcome == HZ_RUNNING_AWAY && hz_step_is_long(fitter, j);
        if (layout->parameters[j].kind == HZ_PARAMETER_BASELINE || fitter->states[j] != HZ_FREE) continue;
        if (running[j] != 0 || fabs(value) * fitter->problem.reach[j] > ABSURD_LOG_RATIO)
            list_add(list, layout->parameters[j].name, value > 0 ? " (towards infinity)" : " (towards minus infinity)");
    }
    if (list->count == 0) list_largest(fitter, running, list);
}

/* Under `reference: zero`, a coefficient whose covariate is far from zero scales a spline's penalty; or HZ_NONE. */
static size_t remote_coefficient(const hz_fitter *fitter) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t k = 0; k < fitter->penalties.count && layout->model->reference_zero; k++)
        for (size_t j = 0; j < layout->dense_count && fitter->penalties.items[k].turned; j++)
            if (fitter->states[j] == HZ_FREE && fabs(fitter->penalties.items[k].direction[j]) > REMOTE) return j;
    return HZ_NONE;
}

static void explain_cause(hz_fitter *fitter, hz_outcome outcome, name_list *list, hz_text *text) {
    if (outcome != HZ_NOT_FINITE) list_running(fitter, outcome, list);
    switch (list->count > 0 ? HZ_RUNNING_AWAY : outcome) {
    case HZ_NOT_FINITE:
        hz_text_add(text, "the likelihood is zero or overflows at the starting values. Correct or remove the `initial` "
                          "and `fixed` values in the model file.");
        break;
    case HZ_RUNNING_AWAY:

        hz_text_printf(text,
                       "the likelihood has no finite maximum in %s. This is separation: the events lie all on one side "
                       "of a covariate, or there are too few of them. Remove the term, merge levels, choose a `base` "
                       "level with events, or hold the coefficient with `fixed`.",
                       list_finish(list));
        break;
    case HZ_AT_MAXIMUM:
    case HZ_NOT_CONCAVE:
        list_undetermined(fitter, list);
        hz_text_printf(text,
                       "the data do not determine %s. Remove a term, hold a coefficient with `fixed`, or use a simpler "
                       "baseline (fewer knots, a larger kappa).",
                       list_finish(list));
        break;
    case HZ_OUT_OF_STEPS:
        list_moving(fitter, list);
        hz_text_printf(text,
                       "after %lld iteration%s, the most that --max-iter allows, these were still changing: %s. "
                       "Allow more iterations, or simplify the model.",
                       (long long)fitter->progress.steps, fitter->progress.steps == 1 ? "" : "s", list_finish(list));
        break;
    case HZ_STUCK:
        list_moving(fitter, list);
        hz_text_printf(text,
                       "no step improves the fit, though these are not at a maximum: %s. Give other `initial` "
                       "values, or simplify the model.",
                       list->count > 0 ? list_finish(list) : "the parameters");
        break;
    }
}

char *hz_explain_outcome(hz_fitter *fitter, hz_outcome outcome) {
    hz_text text = {0};
    name_list list = {0};
    explain_cause(fitter, outcome, &list, &text);
    hz_text_clear(&list.text);
    size_t remote = remote_coefficient(fitter);
    if (remote != HZ_NONE)
        hz_text_printf(&text, " First of all, use `reference: mean`: zero lies far outside the data for '%s'.",
                       fitter->problem.layout->parameters[remote].name);
    return hz_text_take(&text);
}

static bool is_all_zero(const double *values, size_t count) {
    for (size_t j = 0; j < count; j++)
        if (values[j] != 0) return false;
    return true;
}

static void list_eventless(const hz_fitter *fitter, name_list *held, name_list *unseen) {
    const hz_layout *layout = fitter->problem.layout;
    for (size_t r = 0; r < fitter->rates.count; r++) {
        size_t j = fitter->rates.items[r].first;
        if (fitter->states[j] == HZ_NO_EVENTS)
            list_add(held, layout->parameters[j].name, "");
        else if (fitter->problem.cohort->eventless[j])
            list_add(unseen, layout->parameters[j].name, "");
    }
    for (size_t k = 0; k < layout->penalty_count; k++) {
        const hz_penalty *penalty = &layout->penalties[k];
        if (fitter->problem.bounded[penalty->first_parameter] &&
            is_all_zero(fitter->here.parameters + penalty->first_parameter, penalty->size))
            list_add(held, penalty->name, "");
    }
}

void hz_warn_of_estimate(const hz_fitter *fitter) {
    name_list held = {0}, unseen = {0};
    list_eventless(fitter, &held, &unseen);
    if (held.count > 0)
        hz_log(fitter->context, HZ_LOG_WARNING,
               "no events for %s: the intensity is estimated as zero, and held there without a standard error. To "
               "avoid this, merge sparse levels, strata or pieces.",
               list_finish(&held));
    if (unseen.count > 0)
        hz_log(fitter->context, HZ_LOG_WARNING,
               "no events are seen for %s: the estimate rests on transitions that may have happened between visits.",
               list_finish(&unseen));
    hz_text_clear(&held.text);
    hz_text_clear(&unseen.text);
    size_t remote = remote_coefficient(fitter);
    if (remote != HZ_NONE)
        hz_log(fitter->context, HZ_LOG_WARNING,
               "`reference: zero` penalizes the baseline far outside the data, which biases '%s'. Use `reference: "
               "mean`, or centre the covariate.",
               fitter->problem.layout->parameters[remote].name);
}
