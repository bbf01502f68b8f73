#include "likelihood/illness_death/plan.h"

#include "base/quadrature.h"
#include "baseline/bspline.h"

#include <math.h>
#include <string.h>

bool hz_find_roles(const hz_model *model, hz_roles *roles) {
    if (model->states.count != 3 || model->transition_count != MOVES) return false;
    for (size_t onset = 0; onset < MOVES; onset++) {
        size_t healthy = model->transitions[onset].from, ill = model->transitions[onset].to, dead = 3 - healthy - ill;
        *roles = (hz_roles){hz_state_bit(healthy),
                            hz_state_bit(ill),
                            hz_state_bit(dead),
                            {onset, hz_model_transition(model, healthy, dead), hz_model_transition(model, ill, dead)}};
        if (roles->transitions[HEALTHY_DEATH] != HZ_NONE && roles->transitions[ILL_DEATH] != HZ_NONE) return true;
    }
    return false;
}

static const hz_baseline *baseline_of(const hz_plan *plan, size_t move) {
    return &plan->layout->baselines[plan->layout->model->transitions[plan->roles.transitions[move]].baseline];
}

static int ascending(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* The ends of the data, and every knot between them. */
static bool merge_knots(hz_plan *plan) {
    double first = plan->layout->survey.first_time, last = plan->layout->survey.last_time;
    if (!(last > first)) last = first + plan->layout->time_scale;
    size_t room = 2, count = 0, distinct = 1;
    for (size_t move = 0; move < MOVES; move++) room += baseline_of(plan, move)->knot_count;
    if (!(plan->knots = HZ_NEW(double, room))) return false;
    plan->knots[count++] = first;
    plan->knots[count++] = last;
    for (size_t move = 0; move < MOVES; move++) {
        const hz_baseline *baseline = baseline_of(plan, move);
        for (size_t i = 1; i + 1 < baseline->knot_count; i++)
            if (baseline->knots[i] > first && baseline->knots[i] < last) plan->knots[count++] = baseline->knots[i];
    }
    qsort(plan->knots, count, sizeof *plan->knots, ascending);
    for (size_t i = 1; i < count; i++)
        if (plan->knots[i] > plan->knots[distinct - 1]) plan->knots[distinct++] = plan->knots[i];
    plan->span_count = distinct - 1;
    return true;
}

/* Constant pieces get linear B-splines on the merged knots, padded to five with functions that are zero. */
static size_t height_count(const hz_plan *plan, size_t move) {
    const hz_baseline *baseline = baseline_of(plan, move);
    return baseline->family == HZ_SPLINE ? baseline->size + 1 : plan->span_count + QUARTIC - 1;
}

static void describe_move(hz_plan *plan, size_t move) {
    const hz_baseline *baseline = baseline_of(plan, move);
    bool spline = baseline->family == HZ_SPLINE;
    hz_increment *increments = plan->increments + plan->first_height[move];
    for (size_t j = 0; j < height_count(plan, move); j++)
        increments[j].local = spline && j < baseline->size ? baseline->first_local + j : HZ_NONE;
    for (size_t s = 0; s < plan->span_count; s++) {
        hz_span *span = &plan->spans[s];
        size_t own = baseline->size > 1 ? hz_span_of(baseline->knots, baseline->knot_count, span->end) : 0;
        double half = (span->end - span->start) / 2;
        span->first[move] = plan->first_height[move] + (spline ? own : s);
        if (spline) {
            hz_bspline_polynomials(baseline->knots, baseline->knot_count, QUARTIC, own, span->middle, half,
                                   span->basis[move]);
        } else {
            hz_bspline_polynomials(plan->knots, plan->span_count + 1, 2, s, span->middle, half, span->basis[move]);
            increments[s] = (hz_increment){.local = baseline->first_local + own, .width = 2 * half / baseline->scale};
        }
        span->as_before[move] = move > 0;
        for (size_t i = 0; move > 0 && i < QUARTIC; i++)
            for (size_t m = 0; m < QUARTIC; m++)
                span->as_before[move] &= span->basis[move][i][m] == span->basis[move - 1][i][m];
        for (size_t i = 0; i < QUARTIC; i++)
            for (size_t m = 0; m < CUBIC; m++)
                span->slopes[move][i][m] = (double)(m + 1) * span->basis[move][i][m + 1] / half;
    }
}

static bool list_regressors(hz_plan *plan) {
    const hz_layout *layout = plan->layout;
    if (!(plan->regressors = HZ_NEW(hz_regressor, layout->local_count))) return false;
    size_t count = 0;
    for (size_t move = 0; move < MOVES; move++) {
        const hz_predictor *predictor = &layout->predictors[plan->roles.transitions[move]];
        for (size_t slot = 0; slot < predictor->slot_count; slot++)
            plan->regressors[count++] =
                (hz_regressor){move, predictor->first_local + slot, predictor->slots[slot].column, 0};
        plan->first_regressor[move + 1] = count;
        plan->offsets[move] = predictor->offset;
    }
    return true;
}

bool hz_plan_init(hz_plan *plan, const hz_layout *layout) {
    plan->layout = layout;
    if (!hz_find_roles(layout->model, &plan->roles) || !merge_knots(plan) || !list_regressors(plan)) return false;
    for (size_t move = 0; move < MOVES; move++)
        plan->first_height[move + 1] = plan->first_height[move] + height_count(plan, move);
    plan->spans = HZ_NEW(hz_span, plan->span_count);
    plan->increments = HZ_NEW(hz_increment, plan->first_height[MOVES]);
    plan->heights = HZ_NEW(double, plan->first_height[MOVES]);
    if (!plan->spans || !plan->increments || !plan->heights) return false;
    for (size_t s = 0; s < plan->span_count; s++) {
        double start = plan->knots[s], end = plan->knots[s + 1];
        plan->spans[s] = (hz_span){.start = start,
                                   .end = end,
                                   .middle = start + (end - start) / 2,
                                   .inverse_half = 2 / (end - start),
                                   .above = s == 0 ? -INFINITY : start};
    }
    for (size_t move = 0; move < MOVES; move++) describe_move(plan, move);
    hz_gauss_legendre(HZ_COUNT(plan->nodes), plan->nodes, plan->node_weights);
    return true;
}

void hz_plan_clear(hz_plan *plan) {
    free(plan->knots);
    free(plan->spans);
    free(plan->increments);
    free(plan->heights);
    free(plan->regressors);
}

/* Only the constant term takes the first height, so an intensity is exactly zero where its coefficients are. */
static void set_polynomials(const hz_plan *plan, hz_span *span, size_t move) {
    double *cumulative = span->cumulative[move], rise = 0;
    memset(cumulative, 0, sizeof span->cumulative[move]);
    cumulative[0] = plan->heights[span->first[move]];
    for (size_t i = 1; i < QUARTIC; i++) {
        rise += plan->increments[span->first[move] + i - 1].value;
        for (size_t m = 0; m < QUARTIC; m++) cumulative[m] += rise * span->basis[move][i][m];
    }
    for (size_t m = 0; m < CUBIC; m++)
        span->intensity[move][m] = (double)(m + 1) * cumulative[m + 1] * span->inverse_half;
    memset(span->at_onset[move], 0, sizeof span->at_onset[move]);
    for (size_t m = 0; m < QUARTIC; m++)
        for (size_t n = 0; n < CUBIC; n++) span->at_onset[move][m + n] += cumulative[m] * span->intensity[ONSET][n];
}

void hz_plan_set_parameters(hz_plan *plan, const double *local) {
    for (size_t move = 0; move < MOVES; move++) {
        double height = 0;
        for (size_t j = plan->first_height[move]; j < plan->first_height[move + 1]; j++) {
            hz_increment *increment = &plan->increments[j];
            if (increment->local != HZ_NONE)
                increment->value =
                    increment->width > 0 ? increment->width * exp(local[increment->local]) : local[increment->local];
            plan->heights[j] = height;
            height += increment->value;
        }
        for (size_t s = 0; s < plan->span_count; s++) set_polynomials(plan, &plan->spans[s], move);
    }
    for (size_t r = 0; r < plan->first_regressor[MOVES]; r++)
        plan->regressors[r].value = local[plan->regressors[r].local];
}
