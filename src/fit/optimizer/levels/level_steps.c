#include "fit/optimizer/levels/level_steps.h"

#include "fit/evaluator/level_pass.h"
#include "fit/optimizer/newton.h"
#include "linalg/dense.h"
#include "model/random.h"

#include <math.h>
#include <string.h>

/* A smaller model takes the same path under every solver, and so holds its inestimable levels at the same values. */
enum { SMALL_MODEL = 3500, MOST_PASSES = 20 };
/* A level is done below the first gain, in mean case weights; and all are once they would gain less than the second, as
 * a share of what the step was to gain. */
static const double LEAST_GAIN = 1e-4, LEAST_SHARE = 1e-3;
/* In log intensity. */
static const double FIRST_RADIUS = 2, LARGEST_RADIUS = 3, LONG_CHANGE = 0.5;
/* Along an exponential tail every Newton step has length 1, and gains 1.26 times what it promised. */
static const double TAIL_RATIO = 1.15;

typedef struct level_state {
    double radius, gain;
    bool on_tail;
} level_state;

typedef struct refinement {
    hz_fitter *fitter;
    const hz_arrow_shape *shape;
    size_t levels, term_count;
    double *best, *tried;        /* parameters */
    double *terms, *tried_terms; /* [level][term_count], with the penalties */
    double *slopes;              /* by parameter: of the curves' penalties, through the reference */
    double *factor;              /* [width][width] */
    level_state *states;
    bool *active;
} refinement;

/* HZ_NONE for a place that is empty, or whose parameter is not free. */
static size_t free_parameter(const refinement *work, size_t level, size_t index) {
    size_t parameter = work->shape->parameters[work->shape->corner + level * work->shape->width + index];
    return parameter != HZ_NONE && work->fitter->states[parameter] == HZ_FREE ? parameter : HZ_NONE;
}

static double precision_of(const hz_fitter *fitter, size_t parameter) {
    const hz_layout *layout = fitter->problem.layout;
    size_t random = layout->wide_terms[layout->parameters[parameter].source].random;
    double sd = fitter->problem.prior.sds[parameter];
    return random != HZ_NONE ? fitter->penalties.precisions[random]
           : sd > 0          ? fitter->problem.dispersion / (sd * sd)
                             : 0;
}

/* A rescaled penalty is proportional to exp(2 d'p). */
static void find_slopes(const refinement *work) {
    hz_fitter *fitter = work->fitter;
    hz_fitter_penalty(fitter, work->best);
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        const hz_penalty_block *block = &fitter->penalties.items[k];
        if (!block->rescaled) continue;
        double *gradient = memset(fitter->work, 0, block->size * sizeof *gradient);
        hz_penalty_block_add_gradient(block, fitter->local_kappas[k], work->best + block->first, gradient);
        double twice = hz_dot(gradient, work->best + block->first, block->size);
        for (size_t j = 0; j < fitter->problem.size; j++) work->slopes[j] += twice * block->direction[j];
    }
}

/* Also takes out of the tried terms what is not free. */
static void add_penalties(const refinement *work, size_t level) {
    size_t width = work->shape->width;
    double *terms = work->tried_terms + level * work->term_count, *scores = terms + 1, *information = scores + width;
    for (size_t i = 0; i < width; i++) {
        size_t parameter = free_parameter(work, level, i);
        if (parameter == HZ_NONE) {
            scores[i] = 0;
            for (size_t j = 0; j < width; j++) information[i * width + j] = information[j * width + i] = i == j;
            continue;
        }
        double value = work->tried[parameter], precision = precision_of(work->fitter, parameter);
        terms[0] -= (precision * value / 2 + work->slopes[parameter]) * value;
        scores[i] -= precision * value + work->slopes[parameter];
        information[i * width + i] += precision;
    }
}

static double longest(const double *change, size_t width) {
    double most = 0;
    for (size_t i = 0; i < width; i++) most = fmax(most, fabs(change[i]));
    return most;
}

/* The Newton step, damped until it exists and is within the radius. Returns what the quadratic model gains. */
static double solve_level(const refinement *work, size_t level, double *change) {
    enum { MOST_DOUBLINGS = 100 };
    size_t width = work->shape->width;
    const double *scores = work->terms + level * work->term_count + 1, *information = scores + width;
    for (int doublings = 0; doublings < MOST_DOUBLINGS; doublings++) {
        double damping = doublings == 0 ? 0 : ldexp(LEAST_GAIN * work->fitter->problem.unit, doublings - 3);
        memcpy(work->factor, information, width * width * sizeof *information);
        for (size_t i = 0; i < width; i++) work->factor[i * width + i] += damping;
        if (hz_dense_factor(work->factor, width) != HZ_NONE) continue;
        memcpy(change, scores, width * sizeof *change);
        hz_dense_solve(work->factor, width, change, 1);
        if (longest(change, width) <= work->states[level].radius)
            return (hz_dot(scores, change, width) + damping * hz_dot(change, change, width)) / 2;
    }
    return 0;
}

/* Sets a level's next trial, or ends its iterations. */
static void propose(const refinement *work, size_t level) {
    level_state *state = &work->states[level];
    double change[HZ_MAX_TRANSITIONS] = {0};
    state->gain = solve_level(work, level, change);
    work->active[level] = state->gain > LEAST_GAIN * work->fitter->problem.unit;
    for (size_t i = 0; i < work->shape->width; i++) {
        size_t parameter = free_parameter(work, level, i);
        if (parameter == HZ_NONE) continue;
        if (state->on_tail && fabs(change[i]) > LONG_CHANGE)
            change[i] = copysign(fmin(2 * fabs(change[i]), LARGEST_RADIUS), change[i]);
        work->tried[parameter] = work->best[parameter] + (work->active[level] ? change[i] : 0);
    }
}

/* Accepts a level's trial if it gained, and adjusts the radius. */
static void judge(const refinement *work, size_t level, bool first) {
    level_state *state = &work->states[level];
    double *terms = work->terms + level * work->term_count, *tried_terms = work->tried_terms + level * work->term_count;
    add_penalties(work, level);
    double gained = tried_terms[0] - terms[0], length = 0;
    bool accepted = first || gained > 0;
    for (size_t i = 0; i < work->shape->width; i++) {
        size_t parameter = free_parameter(work, level, i);
        if (parameter == HZ_NONE) continue;
        length = fmax(length, fabs(work->tried[parameter] - work->best[parameter]));
        if (accepted) work->best[parameter] = work->tried[parameter];
    }
    if (accepted) memcpy(terms, tried_terms, work->term_count * sizeof *terms);
    state->on_tail = !first && gained > TAIL_RATIO * state->gain;
    state->radius = first                      ? FIRST_RADIUS
                    : gained < state->gain / 4 ? length / 2.5
                                               : fmin(fmax(state->radius, 2 * length), LARGEST_RADIUS);
}

static hz_status iterate(const refinement *work) {
    hz_fitter *fitter = work->fitter;
    find_slopes(work);
    memset(work->active, true, work->levels * sizeof *work->active);
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        bool finite;
        double left = 0;
        HZ_TRY(hz_evaluate_levels(fitter->evaluator, work->tried, work->active, work->tried_terms, &finite));
        for (size_t level = 0; finite && level < work->levels; level++) {
            if (!work->active[level]) continue;
            judge(work, level, pass == 0);
            propose(work, level);
            if (work->active[level]) left += work->states[level].gain;
        }
        if (left <= LEAST_SHARE * fitter->step.gain) break;
    }
    return HZ_OK;
}

static bool would_pay(const hz_fitter *fitter, const hz_arrow_shape *shape) {
    if (!shape || shape->size <= SMALL_MODEL || fitter->progress.stride > 1) return false;
    for (size_t j = 0; j < shape->size; j++)
        if (shape->places[j] >= shape->corner && !hz_is_random_parameter(fitter->problem.layout, j) &&
            (fitter->step.damping > 0 || hz_step_is_long(fitter, j)))
            return true;
    return false;
}

hz_status hz_refine_levels(hz_fitter *fitter, double *parameters) {
    const hz_arrow_shape *shape = hz_evaluator_shape(fitter->evaluator);
    if (!would_pay(fitter, shape)) return HZ_OK;
    size_t levels = shape->length / shape->width, count = hz_level_term_count(shape);
    refinement work = {.fitter = fitter,
                       .shape = shape,
                       .levels = levels,
                       .term_count = count,
                       .tried = hz_duplicate(parameters, shape->size, sizeof(double)),
                       .terms = HZ_NEW(double, (levels * count)),
                       .tried_terms = HZ_NEW(double, (levels * count)),
                       .slopes = HZ_NEW(double, shape->size),
                       .factor = hz_aligned(shape->width * shape->width, sizeof(double)),
                       .states = HZ_NEW(level_state, levels),
                       .active = HZ_NEW(bool, levels)};
    work.best = parameters;
    bool ready =
        work.tried && work.terms && work.tried_terms && work.slopes && work.factor && work.states && work.active;
    hz_status status = ready ? iterate(&work) : HZ_NO_MEMORY(&fitter->context->error);
    free(work.tried);
    free(work.terms);
    free(work.tried_terms);
    free(work.slopes);
    free(work.factor);
    free(work.states);
    free(work.active);
    return status;
}
