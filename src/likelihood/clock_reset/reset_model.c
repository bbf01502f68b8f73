#include "likelihood/clock_reset/reset_model.h"

#include "base/quadrature.h"

#include <math.h>

/* A constant or piecewise intensity has two linear B-splines on a span. The outer ends only set the scale of x, but a
 * duration's cumulative intensity must start at 0. */
static void describe_step(const hz_baseline *baseline, size_t s, double origin, hz_clock_span *span,
                          hz_increment *increments) {
    double start = isfinite(span->start) ? span->start : origin < span->end ? origin : span->end - baseline->scale;
    double width = (isfinite(span->end) ? span->end : start + baseline->scale) - start;
    span->middle = start + width / 2;
    span->inverse_half = 2 / width;
    span->basis[0][0] = span->basis[0][1] = span->basis[1][1] = 0.5;
    span->basis[1][0] = -0.5;
    increments[span->first + 1] = (hz_increment){.local = baseline->first_local + s, .width = width / baseline->scale};
}

/* The share of cubic B-spline j's integral that lies after the first knot: 1 unless the knots continue before it. */
static double share_after_start(hz_knots knots, size_t j) {
    if (!knots.continued || j >= CUBIC - 1) return 1;
    double polynomials[QUARTIC][QUARTIC], share = 0;
    hz_bspline_polynomials(knots, QUARTIC, 0, knots.values[0], 1, polynomials);
    for (size_t i = 0; i <= j; i++) share += polynomials[i][0];
    return share;
}

/* The sum of the quartic B-splines up to number j is what is left of the integral of cubic B-spline j. Each such sum is
 * scaled to be 1 at the first knot, so that the cumulative intensity starts from 0 there. */
static void describe_spline(const hz_baseline *baseline, size_t s, hz_clock_span *span, hz_increment *increments) {
    hz_knots knots = hz_baseline_knots(baseline);
    double half = (knots.values[s + 1] - knots.values[s]) / 2, polynomials[QUARTIC][QUARTIC], left[FEATURES] = {0};
    span->middle = knots.values[s] + half;
    span->inverse_half = 1 / half;
    hz_bspline_polynomials(knots, QUARTIC, s, span->middle, half, polynomials);
    span->basis[0][QUARTIC - 1] = 1;
    for (size_t j = 0; j < CUBIC; j++) {
        double share = share_after_start(knots, s + j);
        hz_increment *increment = &increments[span->first + 1 + j];
        *increment = hz_spline_increment(baseline, s + j);
        increment->width *= share;
        for (size_t m = 0; m < FEATURES; m++) {
            left[m] += polynomials[j][m];
            span->basis[m][j] += left[m] / share;
            span->basis[m][j + 1] -= left[m] / share;
        }
    }
}

/* The variables are the first parameter and the sum of both, so that here too the parameters are their increments. */
static void describe_weibull(const hz_baseline *baseline, hz_clock_span *span, hz_increment *increments) {
    span->basis[SHAPE][0] = span->basis[LEVEL][1] = span->in_predictor[LEVEL] = 1;
    span->basis[LEVEL][0] = -1;
    for (size_t j = 0; j < baseline->size; j++) increments[span->first + j].local = baseline->first_local + j;
}

static void describe_transition(hz_reset_model *model, size_t k) {
    const hz_reset_transition *transition = &model->transitions[k];
    const hz_baseline *baseline = transition->baseline;
    for (size_t s = 0; s < transition->span_count; s++) {
        hz_clock_span *span = &transition->spans[s];
        span->start = s > 0 ? baseline->knots[s] : -INFINITY;
        span->end = s + 1 < transition->span_count ? baseline->knots[s + 1] : INFINITY;
        span->first = transition->coefficients.first + s;
        if (transition->weibull)
            describe_weibull(baseline, span, model->increments);
        else if (hz_family_has_spline(baseline->family))
            describe_spline(baseline, s, span, model->increments);
        else
            describe_step(baseline, s, k == ILL_DEATH ? 0 : model->layout->data_summary.first_time, span,
                          model->increments);
    }
    for (size_t s = 0; s < transition->predictor->slot_count; s++)
        model->increments[transition->regressors.first + s].local = transition->predictor->first_local + s;
}

static hz_index_range take_variables(hz_reset_model *model, size_t count) {
    hz_index_range range = {model->variable_count, model->variable_count + count};
    model->variable_count = range.end + SPARE_VARIABLES;
    return range;
}

static void set_rule(hz_path_rule *rule) {
    hz_gauss_legendre(PATH_NODES, rule->nodes, rule->weights);
    for (int k = 0, degree = PATH_NODES - 1; k < 2; k++, degree--)
        for (size_t n = 0; n < PATH_NODES; n++)
            rule->tail[k][n] = (2 * degree + 1) * rule->weights[n] * hz_shifted_legendre(degree, rule->nodes[n]);
}

bool hz_reset_model_init(hz_reset_model *model, const hz_layout *layout) {
    model->layout = layout;
    set_rule(&model->rule);
    if (!hz_find_roles(layout->model, &model->roles)) return false;
    for (size_t k = 0; k < TRANSITIONS; k++) {
        hz_reset_transition *transition = &model->transitions[k];
        size_t index = model->roles.transitions[k];
        const hz_baseline *baseline = &layout->baselines[layout->model->transitions[index].baseline];
        transition->baseline = baseline;
        transition->predictor = &layout->predictors[index];
        transition->weibull = hz_family_has_log_time(baseline->family);
        model->bounded |= hz_family_is_bounded(baseline->family);
        transition->span_count = hz_family_has_knots(baseline->family) ? baseline->knot_count - 1 : 1;
        transition->coefficients = take_variables(model, transition->span_count + FEATURES - 1);
        transition->regressors = take_variables(model, transition->predictor->slot_count);
        if (!(transition->spans = HZ_NEW(hz_clock_span, transition->span_count))) return false;
    }
    if (!(model->increments = HZ_NEW(hz_increment, model->variable_count))) return false;
    for (size_t j = 0; j < model->variable_count; j++) model->increments[j].local = HZ_NONE;
    for (size_t k = 0; k < TRANSITIONS; k++) describe_transition(model, k);
    return true;
}

void hz_reset_model_clear(hz_reset_model *model) {
    for (size_t k = 0; k < TRANSITIONS; k++) free(model->transitions[k].spans);
    free(model->increments);
}

/* The B-splines sum to 1, so the first coefficient of a span goes to a_0 alone. */
static void set_polynomials(const hz_reset_transition *transition, const hz_increment *increments) {
    double coefficient = 0;
    for (hz_clock_span *span = transition->spans; span < transition->spans + transition->span_count; span++) {
        coefficient += increments[span->first].value;
        for (size_t m = 0; m < FEATURES; m++) {
            double sum = m == 0 ? coefficient : 0, rise = 0;
            for (size_t j = 1; j < QUARTIC; j++) {
                rise += increments[span->first + j].value;
                sum += rise * span->basis[m][j];
            }
            span->in_predictor[m] = sum;
            if (m > 0) span->intensity[m - 1] = (double)m * sum * span->inverse_half;
        }
    }
}

void hz_reset_model_set_parameters(hz_reset_model *model, const double *local) {
    for (size_t j = 0; j < model->variable_count; j++) hz_set_increment(&model->increments[j], local);
    for (hz_reset_transition *transition = model->transitions; transition < model->transitions + TRANSITIONS;
         transition++) {
        if (transition->weibull) {
            transition->shape = exp(local[transition->baseline->first_local]);
            transition->level = local[transition->baseline->first_local + 1];
        } else {
            set_polynomials(transition, model->increments);
        }
    }
}
