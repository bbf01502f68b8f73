#include "likelihood/illness_death/kernel_model.h"

#include "base/quadrature.h"
#include "baseline/bspline.h"

#include <math.h>
#include <string.h>

bool hz_find_roles(const hz_model *model, hz_roles *roles) {
    if (model->states.count != 3 || model->transition_count != TRANSITIONS) return false;
    for (size_t onset = 0; onset < TRANSITIONS; onset++) {
        size_t healthy = model->transitions[onset].from, ill = model->transitions[onset].to, dead = 3 - healthy - ill;
        *roles = (hz_roles){hz_state_bit(healthy),
                            hz_state_bit(ill),
                            hz_state_bit(dead),
                            {onset, hz_model_transition(model, healthy, dead), hz_model_transition(model, ill, dead)}};
        if (roles->transitions[HEALTHY_DEATH] != HZ_NONE && roles->transitions[ILL_DEATH] != HZ_NONE) return true;
    }
    return false;
}

static const hz_baseline *baseline_of(const hz_kernel_model *model, size_t transition) {
    return &model->layout->baselines[model->layout->model->transitions[model->roles.transitions[transition]].baseline];
}

static int ascending(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* The ends of the data, and every knot between them. */
static bool merge_knots(hz_kernel_model *model) {
    double first = model->layout->data_summary.first_time, last = model->layout->data_summary.last_time;
    if (!(last > first)) last = first + model->layout->time_scale;
    size_t room = 2, count = 0, distinct = 1;
    for (size_t transition = 0; transition < TRANSITIONS; transition++)
        room += baseline_of(model, transition)->knot_count;
    if (!(model->knots = HZ_NEW(double, room))) return false;
    model->knots[count++] = first;
    model->knots[count++] = last;
    for (size_t transition = 0; transition < TRANSITIONS; transition++) {
        const hz_baseline *baseline = baseline_of(model, transition);
        for (size_t i = 1; i + 1 < baseline->knot_count; i++)
            if (baseline->knots[i] > first && baseline->knots[i] < last) model->knots[count++] = baseline->knots[i];
    }
    qsort(model->knots, count, sizeof *model->knots, ascending);
    for (size_t i = 1; i < count; i++)
        if (model->knots[i] > model->knots[distinct - 1]) model->knots[distinct++] = model->knots[i];
    model->span_count = distinct - 1;
    return true;
}

/* Constant pieces get linear B-splines on the merged knots, padded to five with functions that are zero. */
static size_t coefficient_count(const hz_kernel_model *model, size_t transition) {
    const hz_baseline *baseline = baseline_of(model, transition);
    return hz_family_is_additive(baseline->family) ? baseline->size + 1 : model->span_count + QUARTIC - 1;
}

/* The integral of the function that coefficient j multiplies is 1 for an M-spline, and not for a B-spline. */
hz_increment hz_spline_increment(const hz_baseline *baseline, size_t j) {
    bool logarithm = baseline->family->link == HZ_LINK_LOG_COEFFICIENTS;
    return (hz_increment){.local = baseline->first_local + j,
                          .width = logarithm ? 1 / hz_mspline_factor(hz_baseline_knots(baseline), j) : 0};
}

/* Tabulates B_kj and B'_kj on every span, and ties each increment to its parameter. */
static void describe_transition(hz_kernel_model *model, size_t transition) {
    const hz_baseline *baseline = baseline_of(model, transition);
    bool spline = hz_family_is_additive(baseline->family);
    hz_increment *increments = model->increments + model->first_coefficient[transition];
    for (size_t j = 0; j < coefficient_count(model, transition); j++)
        increments[j] =
            spline && j < baseline->size ? hz_spline_increment(baseline, j) : (hz_increment){.local = HZ_NONE};
    for (size_t s = 0; s < model->span_count; s++) {
        hz_span *span = &model->spans[s];
        size_t own = baseline->size > 1 ? hz_span_of(baseline->knots, baseline->knot_count, span->end) : 0;
        double half = (span->end - span->start) / 2;
        span->first[transition] = model->first_coefficient[transition] + (spline ? own : s);
        if (spline) {
            hz_bspline_polynomials(hz_baseline_knots(baseline), QUARTIC, own, span->middle, half,
                                   span->basis[transition]);
        } else {
            hz_bspline_polynomials((hz_knots){.values = model->knots, .count = model->span_count + 1}, 2, s,
                                   span->middle, half, span->basis[transition]);
            increments[s] = (hz_increment){.local = baseline->first_local + own, .width = 2 * half / baseline->scale};
        }
        span->same_basis[transition] = transition > 0;
        for (size_t i = 0; transition > 0 && i < QUARTIC; i++)
            for (size_t m = 0; m < QUARTIC; m++)
                span->same_basis[transition] &= span->basis[transition][i][m] == span->basis[transition - 1][i][m];
        for (size_t i = 0; i < QUARTIC; i++)
            for (size_t m = 0; m < CUBIC; m++)
                span->slopes[transition][i][m] = (double)(m + 1) * span->basis[transition][i][m + 1] / half;
    }
}

static bool list_regressors(hz_kernel_model *model) {
    const hz_layout *layout = model->layout;
    if (!(model->regressors = HZ_NEW(hz_regressor, layout->local_count))) return false;
    size_t count = 0;
    for (size_t transition = 0; transition < TRANSITIONS; transition++) {
        const hz_predictor *predictor = &layout->predictors[model->roles.transitions[transition]];
        for (size_t slot = 0; slot < predictor->slot_count; slot++)
            model->regressors[count++] =
                (hz_regressor){transition, predictor->first_local + slot, predictor->slots[slot].column, 0};
        model->first_regressor[transition + 1] = count;
        model->offsets[transition] = predictor->offset;
    }
    return true;
}

static void set_rule(hz_kernel_model *model) {
    double nodes[NODES], weights[NODES];
    hz_gauss_legendre(NODES, nodes, weights);
    for (size_t n = 0; n < NODES / 2; n++) {
        model->nodes[n] = 1 - 2 * nodes[n];
        model->node_weights[n] = weights[n];
        for (size_t m = 0; m < QUARTIC; m++) model->node_eighths[n][m] = pow(model->nodes[n], (double)m) / 8;
    }
}

bool hz_kernel_model_init(hz_kernel_model *model, const hz_layout *layout) {
    model->layout = layout;
    if (!hz_find_roles(layout->model, &model->roles) || !merge_knots(model) || !list_regressors(model)) return false;
    for (size_t transition = 0; transition < TRANSITIONS; transition++)
        model->first_coefficient[transition + 1] =
            model->first_coefficient[transition] + coefficient_count(model, transition);
    model->spans = HZ_NEW(hz_span, model->span_count);
    model->increments = HZ_NEW(hz_increment, model->first_coefficient[TRANSITIONS]);
    model->coefficients = HZ_NEW(double, model->first_coefficient[TRANSITIONS]);
    if (!model->spans || !model->increments || !model->coefficients) return false;
    for (size_t s = 0; s < model->span_count; s++) {
        double start = model->knots[s], end = model->knots[s + 1];
        model->spans[s] = (hz_span){.start = start,
                                    .end = end,
                                    .middle = start + (end - start) / 2,
                                    .inverse_half = 2 / (end - start),
                                    .lower_bound = s == 0 ? -INFINITY : start};
    }
    for (size_t transition = 0; transition < TRANSITIONS; transition++) describe_transition(model, transition);
    set_rule(model);
    return true;
}

void hz_kernel_model_clear(hz_kernel_model *model) {
    free(model->knots);
    free(model->spans);
    free(model->increments);
    free(model->coefficients);
    free(model->regressors);
}

/* Equation (7) from (6). The B-splines add up to one, so the first coefficient goes into the constant term alone and
 * the others enter by their differences from it. An intensity is then exactly zero where its increments are. */
static void set_polynomials(const hz_kernel_model *model, hz_span *span, size_t transition) {
    double *cumulative = span->cumulative[transition], rise = 0;
    memset(cumulative, 0, sizeof span->cumulative[transition]);
    cumulative[0] = model->coefficients[span->first[transition]];
    for (size_t i = 1; i < QUARTIC; i++) {
        rise += model->increments[span->first[transition] + i - 1].value;
        for (size_t m = 0; m < QUARTIC; m++) cumulative[m] += rise * span->basis[transition][i][m];
    }
    for (size_t m = 0; m < CUBIC; m++)
        span->intensity[transition][m] = (double)(m + 1) * cumulative[m + 1] * span->inverse_half;
    memset(span->times_onset[transition], 0, sizeof span->times_onset[transition]);
    for (size_t m = 0; m < QUARTIC; m++)
        for (size_t n = 0; n < CUBIC; n++)
            span->times_onset[transition][m + n] += cumulative[m] * span->intensity[ONSET][n];
}

void hz_set_increment(hz_increment *increment, const double *local) {
    if (increment->local == HZ_NONE) return;
    increment->value = increment->width > 0 ? increment->width * exp(local[increment->local]) : local[increment->local];
}

void hz_kernel_model_set_parameters(hz_kernel_model *model, const double *local) {
    for (size_t transition = 0; transition < TRANSITIONS; transition++) {
        double coefficient = 0;
        for (size_t j = model->first_coefficient[transition]; j < model->first_coefficient[transition + 1]; j++) {
            hz_increment *increment = &model->increments[j];
            hz_set_increment(increment, local);
            model->coefficients[j] = coefficient;
            coefficient += increment->value;
        }
        for (size_t s = 0; s < model->span_count; s++) set_polynomials(model, &model->spans[s], transition);
    }
    for (size_t r = 0; r < model->first_regressor[TRANSITIONS]; r++)
        model->regressors[r].value = local[model->regressors[r].local];
}
