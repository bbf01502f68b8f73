#include "fit/optimizer/levels/level_steps.h"

#include "fit/evaluator/levels/level_pass.h"
#include "fit/optimizer/levels/level_model.h"
#include "fit/optimizer/newton.h"
#include "linalg/dense.h"
#include "model/random.h"
#include "model/reported.h"

#include <math.h>
#include <string.h>

/* Random levels, and the fixed ones of a small model, begin only after so many common steps: where a level without an
 * estimate is held depends on the path, and scripts may rely on the results of the fits that end sooner. */
enum { SMALL_MODEL = 3500, COMMON_STEPS = 100 };
enum { MOST_PASSES = 30 };
/* In log intensity. */
static const double LARGEST_RADIUS = 3, LONG_CHANGE = 0.5;
/* A level is done with a Newton step of at most the first length; or the second, once passes are over few levels. */
static const double SHORT_CHANGE = 0.1, SHORTER_CHANGE = 0.01, FEW_LEVELS = 0.05;
/* In mean case weights: a gain that is lost in rounding, and the count of events with which a level is released. */
static const double NO_GAIN = 1e-7, RELEASED_COUNT = 5 * HZ_NEGLIGIBLE_COUNT;
/* Along an exponential tail every Newton step has length 1, and gains 1.26 times what it promised. */
static const double TAIL_RATIO = 1.15;

typedef enum trial_kind {
    FIRST_TRIAL, /* the target of the common step */
    STEP_TRIAL,
    LOWERING_TRIAL, /* some multiplier is made negligible */
    RELEASING_TRIAL /* some parameter leaves a flat tail */
} trial_kind;

typedef struct level_state {
    trial_kind trial;
    double objective;    /* the penalized log-likelihood at the best point */
    double radius, gain; /* the latter is what the trial promised */
    bool on_tail, may_lower, may_release;
} level_state;

typedef struct refinement {
    hz_fitter *fitter;
    const hz_largest_factor *factor;
    size_t term_count;
    double *best, *tried;        /* parameters */
    double *terms, *tried_terms; /* [level][term_count] */
    double *slopes;              /* by parameter: of the curves' penalties, through the reference */
    level_state *states;
    bool *active;
    double short_change;
    hz_level_model model; /* of the level in hand */
} refinement;

bool hz_level_steps_are_due(const hz_fitter *fitter) {
    const hz_largest_factor *factor = hz_evaluator_largest_factor(fitter->evaluator);
    const hz_layout *layout = fitter->problem.layout;
    if (factor->index == HZ_NONE) return false;
    if (fitter->progress.steps >= COMMON_STEPS) return true;
    for (size_t w = 0; fitter->problem.size > SMALL_MODEL && w < layout->wide_term_count; w++)
        if (layout->wide_terms[w].factor == factor->index && layout->wide_terms[w].random == HZ_NONE) return true;
    return false;
}

bool hz_has_level_steps(const hz_fitter *fitter, size_t parameter) {
    return fitter->level_steps && fitter->progress.stride == 1 &&
           hz_is_of_factor(hz_evaluator_largest_factor(fitter->evaluator), parameter);
}

static double precision_of(const hz_fitter *fitter, size_t parameter) {
    const hz_layout *layout = fitter->problem.layout;
    size_t random = layout->wide_terms[layout->parameters[parameter].source].random;
    double sd = fitter->problem.prior.sds[parameter];
    return random != HZ_NONE ? fitter->penalties.precisions[random]
           : sd > 0          ? fitter->problem.dispersion / (sd * sd)
                             : 0;
}

/* A rescaled penalty is proportional to exp(2 d'p). Held levels get the slope that they would have once released. */
static void find_slopes(const refinement *work) {
    hz_fitter *fitter = work->fitter;
    const hz_layout *layout = fitter->problem.layout;
    hz_fitter_penalty(fitter, work->best);
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        const hz_penalty_block *block = &fitter->penalties.items[k];
        if (!block->rescaled) continue;
        double *gradient = memset(fitter->work, 0, block->size * sizeof *gradient), *direction = fitter->work;
        hz_penalty_block_add_gradient(block, fitter->local_kappas[k], work->best + block->first, gradient);
        double twice = hz_dot(gradient, work->best + block->first, block->size);
        size_t baseline = layout->stratum_baselines[layout->penalties[k].stratum_baseline].baseline;
        hz_reference_direction(layout, layout->model->baselines[baseline].owner, direction);
        for (size_t j = 0; j < fitter->problem.size; j++) work->slopes[j] += twice * direction[j];
    }
}

/* Sets the model from a level's `terms` at `parameters`, and returns the penalized log-likelihood there. */
static double load_model(refinement *work, size_t level, const double *terms, const double *parameters) {
    hz_level_model *model = &work->model;
    double objective = terms[level * work->term_count];
    model->scores = terms + level * work->term_count + 1;
    model->information = model->scores + model->width;
    for (size_t i = 0; i < model->width; i++) {
        size_t j = hz_level_parameter(work->factor, level, i);
        hz_level_slot *slot = &model->slots[i];
        *slot = (hz_level_slot){.movable = j != HZ_NONE && work->fitter->states[j] != HZ_FIXED};
        if (!slot->movable) continue;
        slot->held = work->fitter->states[j] == HZ_NO_EVENTS;
        slot->value = parameters[j];
        slot->precision = precision_of(work->fitter, j);
        slot->slope = work->slopes[j];
        objective -= (slot->precision * slot->value / 2 + slot->slope) * slot->value;
    }
    return objective;
}

/* Of a slot's multiplier (fit/optimizer/multipliers.h), in mean case weights. */
static hz_event_counts counts_of(const hz_level_model *model, size_t index) {
    double expected = model->information[index * model->width + index] / model->unit;
    return (hz_event_counts){expected + model->scores[index] / model->unit, expected};
}

/* It has no events, or next to none and is still falling. */
static bool should_be_lowered(const hz_level_model *model, size_t index) {
    const hz_level_slot *slot = &model->slots[index];
    hz_event_counts counts = counts_of(model, index);
    if (!slot->movable || slot->precision > 0 || slot->value <= HZ_NEGLIGIBLE_LOG_RATIO) return false;
    return hz_counts_show_no_events(counts, slot->value < 0) ||
           (slot->undetermined && slot->value < -1 && counts.expected > counts.events &&
            counts.expected - counts.events < HZ_NEGLIGIBLE_COUNT);
}

/* On a tail where the log-likelihood is c exp(-|value|) with c > 0: the change that makes this RELEASED_COUNT. */
static double releasing_change(const hz_level_model *model, size_t index) {
    const hz_level_slot *slot = &model->slots[index];
    double score = model->scores[index], convexity = -model->information[index * model->width + index];
    if (!slot->undetermined || !(score * slot->value < 0 && fabs(fabs(score) - convexity) < convexity / 10)) return 0;
    return copysign(fmin(log(RELEASED_COUNT * model->unit / convexity), fabs(slot->value)), score);
}

static double longest_change(const hz_level_model *model) {
    double longest = 0;
    for (size_t i = 0; i < model->width; i++) longest = fmax(longest, fabs(model->slots[i].change));
    return longest;
}

/* Sets the model's changes. Returns whether they need a trial; otherwise they are the level's last. */
static bool choose_trial(hz_level_model *model, level_state *state, double short_change) {
    bool lowered[HZ_MAX_TRANSITIONS] = {0}, newton;
    state->trial = STEP_TRIAL;
    for (size_t i = 0; i < model->width; i++) {
        lowered[i] = state->may_lower && should_be_lowered(model, i);
        model->slots[i].excluded |= lowered[i];
        if (lowered[i]) state->trial = LOWERING_TRIAL;
    }
    state->gain = hz_level_solve(model, state->radius, &newton);
    for (size_t i = 0; i < model->width; i++)
        if (model->slots[i].change > HZ_LEVEL_STEP && state->radius > HZ_LEVEL_STEP) {
            state->radius = HZ_LEVEL_STEP;
            state->gain = hz_level_solve(model, state->radius, &newton);
        }
    bool done = (newton && longest_change(model) <= short_change) || state->gain < NO_GAIN * model->unit;
    for (size_t i = 0; i < model->width; i++) {
        double *change = &model->slots[i].change;
        if (done && (!newton || model->slots[i].value > HZ_HIGH_LOG_RATIO)) *change = 0;
        if (!done && state->on_tail && *change < -LONG_CHANGE) *change = fmax(2 * *change, -LARGEST_RADIUS);
        if (lowered[i]) *change = HZ_NEGLIGIBLE_LOG_RATIO - model->slots[i].value;
    }
    if (!done || state->trial == LOWERING_TRIAL) return true;
    for (size_t i = 0; state->may_release && i < model->width; i++) {
        double change = releasing_change(model, i);
        if (change != 0) model->slots[i].change = change, state->trial = RELEASING_TRIAL;
    }
    return state->trial == RELEASING_TRIAL;
}

/* From a level's best point: sets its states, and its next trial or its last step. */
static void propose(refinement *work, size_t level) {
    hz_level_model *model = &work->model;
    (void)load_model(work, level, work->terms, work->best);
    hz_level_find_flat(model);
    work->active[level] = choose_trial(model, &work->states[level], work->short_change);
    for (size_t i = 0; i < model->width; i++) {
        if (!model->slots[i].movable) continue;
        size_t j = hz_level_parameter(work->factor, level, i);
        work->fitter->states[j] = model->slots[i].undetermined ? HZ_NO_EVENTS : HZ_FREE;
        work->tried[j] = work->best[j] + model->slots[i].change;
        if (!work->active[level]) work->best[j] = work->tried[j];
    }
}

/* Returns the largest change. */
static double copy_level(const refinement *work, size_t level, const double *from, double *into) {
    double longest = 0;
    for (size_t i = 0; i < work->model.width; i++) {
        size_t j = hz_level_parameter(work->factor, level, i);
        if (j == HZ_NONE) continue;
        longest = fmax(longest, fabs(from[j] - into[j]));
        into[j] = from[j];
    }
    return longest;
}

static bool is_bad(const refinement *work, size_t level) {
    return work->active[level] && isnan(work->tried_terms[level * work->term_count]);
}

/* The likelihood cannot be computed at a very high intensity, so a level's highest parameter is held short of that; or,
 * before any good trial, lowered for another. False if none is high. */
static bool backtrack(const refinement *work, size_t level) {
    size_t highest = HZ_NONE;
    for (size_t i = 0; i < work->model.width; i++) {
        size_t j = hz_level_parameter(work->factor, level, i);
        if (j == HZ_NONE || work->fitter->states[j] == HZ_FIXED) continue;
        if (work->tried[j] > (highest == HZ_NONE ? HZ_HIGH_LOG_RATIO : work->tried[highest])) highest = j;
    }
    if (highest == HZ_NONE) return false;
    work->active[level] = work->states[level].trial == FIRST_TRIAL;
    if (work->active[level])
        work->tried[highest] -= 1;
    else if (precision_of(work->fitter, highest) == 0)
        work->fitter->states[highest] = HZ_NO_EVENTS;
    return true;
}

/* A bad point spoils the levels that an engine evaluates together with it. So while any bad level can backtrack, the
 * others keep their trials; otherwise they all end. Returns whether there was a bad level. */
static bool handle_bad_levels(const refinement *work) {
    bool backtracked = false, any = false;
    for (size_t level = 0; level < work->factor->level_count; level++) {
        if (!is_bad(work, level)) continue;
        any = true;
        backtracked |= backtrack(work, level);
    }
    for (size_t level = 0; !backtracked && level < work->factor->level_count; level++)
        if (is_bad(work, level)) work->active[level] = false;
    return any;
}

/* Accepts a level's trial if it gained, adjusts what may be tried, and goes on. */
static void judge(refinement *work, size_t level) {
    level_state *state = &work->states[level];
    double objective = load_model(work, level, work->tried_terms, work->tried), gained = objective - state->objective;
    bool accepted = gained > 0;
    double length =
        accepted ? copy_level(work, level, work->tried, work->best) : copy_level(work, level, work->best, work->tried);
    if (accepted) {
        state->objective = objective;
        memcpy(work->terms + level * work->term_count, work->tried_terms + level * work->term_count,
               work->term_count * sizeof *work->terms);
    }
    state->on_tail = state->trial == STEP_TRIAL && gained > TAIL_RATIO * state->gain;
    if (state->trial == STEP_TRIAL)
        state->radius = gained > state->gain / 4 ? fmin(fmax(state->radius, 2 * length), LARGEST_RADIUS) : length / 2.5;
    if (state->trial == LOWERING_TRIAL) state->may_lower = accepted;
    if (state->trial == RELEASING_TRIAL) state->may_release = false;
    propose(work, level);
}

/* Those whose step was long or damped, and those with a parameter that is held. */
static void choose_levels(const refinement *work) {
    const hz_fitter *fitter = work->fitter;
    for (size_t level = 0; level < work->factor->level_count; level++) {
        work->states[level] = (level_state){.trial = FIRST_TRIAL,
                                            .objective = -INFINITY,
                                            .radius = HZ_LEVEL_STEP,
                                            .may_lower = true,
                                            .may_release = true};
        for (size_t i = 0; i < work->model.width; i++) {
            size_t j = hz_level_parameter(work->factor, level, i);
            work->active[level] |= j != HZ_NONE && (fitter->step.damping > 0 || hz_step_is_long(fitter, j) ||
                                                    fitter->states[j] == HZ_NO_EVENTS);
        }
    }
}

static hz_status iterate(refinement *work) {
    find_slopes(work);
    choose_levels(work);
    size_t levels = work->factor->level_count;
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        size_t active = 0;
        for (size_t level = 0; level < levels; level++) active += work->active[level];
        if (active == 0) break;
        work->short_change = (double)active < FEW_LEVELS * (double)levels ? SHORTER_CHANGE : SHORT_CHANGE;
        bool complete;
        HZ_TRY(hz_evaluate_levels(work->fitter->evaluator, work->tried, work->active, work->tried_terms, &complete));
        for (size_t level = 0; complete && level < levels; level++)
            if (work->active[level] && !is_bad(work, level)) judge(work, level);
        if (!handle_bad_levels(work) && !complete) break;
    }
    return HZ_OK;
}

static bool needs_level_steps(const hz_fitter *fitter) {
    for (size_t j = fitter->problem.layout->dense_count; j < fitter->problem.size; j++)
        if ((fitter->step.damping > 0 || hz_step_is_long(fitter, j)) && hz_has_level_steps(fitter, j)) return true;
    return false;
}

hz_status hz_refine_levels(hz_fitter *fitter) {
    if (!needs_level_steps(fitter)) return HZ_OK;
    const hz_largest_factor *factor = hz_evaluator_largest_factor(fitter->evaluator);
    size_t levels = factor->level_count, count = hz_level_term_count(&factor->shape), width = factor->shape.width;
    refinement work = {
        .fitter = fitter,
        .factor = factor,
        .term_count = count,
        .best = fitter->trial.parameters,
        .tried = hz_duplicate(fitter->trial.parameters, fitter->problem.size, sizeof(double)),
        .terms = HZ_NEW(double, (levels * count)),
        .tried_terms = HZ_NEW(double, (levels * count)),
        .slopes = HZ_NEW(double, fitter->problem.size),
        .states = HZ_NEW(level_state, levels),
        .active = HZ_NEW(bool, levels),
        .model = {.width = width, .unit = fitter->problem.unit, .work = HZ_NEW(double, (width * width))}};
    bool ready =
        work.tried && work.terms && work.tried_terms && work.slopes && work.states && work.active && work.model.work;
    hz_status status = ready ? iterate(&work) : HZ_NO_MEMORY(&fitter->context->error);
    hz_penalties_orient(&fitter->penalties, &fitter->multipliers, fitter->states, fitter->wanted);
    free(work.tried);
    free(work.terms);
    free(work.tried_terms);
    free(work.slopes);
    free(work.states);
    free(work.active);
    free(work.model.work);
    return status;
}
