#include "fit/inference/effect_curve.h"

#include "base/limits.h"

#include "linalg/dense.h"
#include "model/duration.h"

#include <math.h>
#include <string.h>

enum { MOST_FUNCTIONS = HZ_MAX_KNOTS + 2 };

/* A curve is rows[point]'p, in the working parameters p that `parameters` lists. */
typedef struct curve_basis {
    size_t size, parameters[MOST_FUNCTIONS];
    double rows[HZ_EFFECT_POINTS][MOST_FUNCTIONS];
    double covariance[MOST_FUNCTIONS * MOST_FUNCTIONS];
    const double *variables[]; /* all point to the curve's abscissae: a smooth term reads only its own */
} curve_basis;

static void add_function(const hz_layout *layout, const hz_slot *slot, const double *at, curve_basis *basis) {
    const hz_design_column *column = &layout->columns[slot->column];
    double values[HZ_EFFECT_POINTS] = {0};
    if (slot->basis == HZ_NONE) hz_design_values(layout, slot->column, basis->variables, HZ_EFFECT_POINTS, values);
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++) {
        if (slot->basis == HZ_NONE) {
            values[i] -= column->mean;
        } else {
            values[i] = hz_term_bspline(layout, slot->term, slot->basis, at[i]);
        }
        basis->rows[i][basis->size] = values[i] / column->scale;
    }
}

static bool same_curve(const hz_slot *a, const hz_slot *b) {
    return a->term == b->term && (a->basis == HZ_NONE || a->column == b->column);
}

static void fill_basis(const hz_layout *layout, const hz_predictor *predictor, size_t first, const double *at,
                       curve_basis *basis) {
    basis->size = 0;
    for (size_t v = 0; v < layout->model->variable_count; v++) basis->variables[v] = at;
    for (size_t s = first; s < predictor->slot_count && basis->size < MOST_FUNCTIONS; s++) {
        if (!same_curve(&predictor->slots[first], &predictor->slots[s])) break;
        add_function(layout, &predictor->slots[s], at, basis);
        basis->parameters[basis->size++] = layout->cell_parameters[predictor->first_local + s];
    }
}

static void fill_covariance(hz_context *context, const hz_fit *fit, curve_basis *basis) {
    const hz_estimate *estimate = &fit->estimate;
    size_t size = basis->size;
    if (estimate->covariance.size > 0 && !estimate->wider_covariance) {
        hz_row_block_select(context, &estimate->covariance, basis->parameters, size, basis->parameters, size,
                            basis->covariance);
        return;
    }
    for (size_t i = 0; i < size * size; i++) {
        size_t entry = basis->parameters[i / size] * fit->layout->dense_count + basis->parameters[i % size];
        basis->covariance[i] = estimate->wider_covariance ? estimate->wider_covariance[entry] : NAN;
    }
}

static void evaluate(const hz_fit *fit, const curve_basis *basis, hz_effect_curve *curve) {
    double parameters[MOST_FUNCTIONS], product[MOST_FUNCTIONS];
    size_t size = basis->size;
    for (size_t j = 0; j < size; j++) parameters[j] = fit->estimate.parameters[basis->parameters[j]];
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++) {
        curve->value[i] = hz_dot(basis->rows[i], parameters, size);
        for (size_t j = 0; j < size; j++) product[j] = hz_dot(&basis->covariance[j * size], basis->rows[i], size);
        for (size_t k = 0; k < HZ_EFFECT_POINTS; k++) curve->covariance[i][k] = hz_dot(basis->rows[k], product, size);
    }
    curve->penalty = HZ_NONE;
    for (size_t p = 0; size > 0 && p < fit->layout->penalty_count; p++)
        if (fit->layout->penalties[p].first_parameter == basis->parameters[0]) curve->penalty = p;
    curve->edf = curve->penalty == HZ_NONE ? (double)size : fit->estimate.penalty_edfs[curve->penalty];
}

static bool starts_curve(const hz_model *model, const hz_predictor *predictor, size_t s) {
    const hz_slot *slot = &predictor->slots[s];
    if (slot->term == HZ_NONE || (s > 0 && same_curve(slot - 1, slot))) return false;
    return model->terms[slot->term].kind == HZ_TERM_SMOOTH || model->terms[slot->term].kind == HZ_TERM_VARYING;
}

static void start_curve(const hz_layout *layout, const hz_slot *slot, hz_effect_curve *curve) {
    const hz_numbers *knots = &layout->data_summary.term_knots[slot->term];
    double first = knots->values[0], last = knots->values[knots->count - 1];
    curve->term = slot->term;
    curve->transition = layout->model->terms[slot->term].transition;
    curve->column = slot->basis == HZ_NONE ? HZ_NONE : slot->column;
    curve->name = slot->basis == HZ_NONE ? layout->model->terms[slot->term].name : layout->columns[slot->column].name;
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++)
        curve->at[i] = fmin(last, first + (last - first) * (double)i / (HZ_EFFECT_POINTS - 1));
}

static bool has_duration_curve(const hz_layout *layout, size_t index) {
    const hz_transition *transition = &layout->model->transitions[index];
    const hz_baseline_spec *spec = &layout->model->baselines[transition->baseline];
    return transition->smooth_duration || (transition->reset && spec->owner == index && spec->strata == HZ_NONE &&
                                           !hz_family_is_constant(spec->family));
}

/* The derivatives of a log baseline in its parameters. Returns its value. */
static double log_baseline_row(const hz_baseline *baseline, const double *parameters, double duration, double *row) {
    hz_baseline_point point = hz_baseline_derivatives(baseline, parameters, duration);
    memset(row, 0, baseline->size * sizeof *row);
    for (size_t j = 0; j < point.count; j++) row[point.first + j] = point.gradient[j] / point.value;
    return log(point.value);
}

/* A baseline is not linear in its parameters, so its covariance is by the delta method; and its level is no part of the
 * curve. */
static void make_duration_curve(hz_context *context, const hz_fit *fit, size_t index, curve_basis *basis,
                                hz_effect_curve *curve) {
    enum { MIDDLE = HZ_EFFECT_POINTS / 2 };
    const hz_layout *layout = fit->layout;
    const hz_baseline *baseline = &layout->baselines[fit->model->transitions[index].baseline];
    bool reset = fit->model->transitions[index].reset;
    const size_t *parameters =
        layout->cell_parameters + (reset ? baseline->first_local : layout->predictors[index].first_duration);
    hz_knots knots = reset ? hz_baseline_knots(baseline) : hz_duration_knots(layout, index);
    double logs[HZ_EFFECT_POINTS], middle[MOST_FUNCTIONS];
    *curve = (hz_effect_curve){.name = reset ? "clock" : HZ_DURATION, HZ_NONE, HZ_NONE, index};
    basis->size = reset ? baseline->size : layout->predictors[index].duration_count;
    memcpy(basis->parameters, parameters, basis->size * sizeof *parameters);
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++) {
        double share = reset ? ((double)i + 0.5) / HZ_EFFECT_POINTS : (double)i / (HZ_EFFECT_POINTS - 1);
        curve->at[i] = hz_duration_at_share(knots, layout->data_summary.durations[index].longest, share);
        if (reset)
            logs[i] = log_baseline_row(baseline, fit->estimate.parameters + *parameters, curve->at[i], basis->rows[i]);
        else
            hz_duration_gradient(layout, index, curve->at[i], basis->rows[i]);
    }
    memcpy(middle, basis->rows[MIDDLE], basis->size * sizeof *middle);
    for (size_t i = 0; i < HZ_EFFECT_POINTS; i++)
        for (size_t j = 0; j < basis->size; j++) basis->rows[i][j] -= middle[j];
    fill_covariance(context, fit, basis);
    evaluate(fit, basis, curve);
    for (size_t i = 0; reset && i < HZ_EFFECT_POINTS; i++) curve->value[i] = logs[i] - logs[MIDDLE];
    curve->edf -= reset;
}

hz_status hz_effect_curves(hz_context *context, const hz_fit *fit, hz_effect_curve **curves, size_t *count) {
    const hz_layout *layout = fit->layout;
    size_t total = 0;
    for (size_t t = 0; t < fit->model->transition_count; t++)
        for (size_t s = 0; s < layout->predictors[t].slot_count; s++)
            total += starts_curve(fit->model, &layout->predictors[t], s);
    for (size_t t = 0; t < fit->model->transition_count; t++) total += has_duration_curve(layout, t);
    *count = 0;
    *curves = HZ_NEW(hz_effect_curve, total);
    curve_basis *basis = hz_zeroed(1, sizeof *basis + fit->model->variable_count * sizeof(double *));
    hz_status status = hz_agree_allocated(context, *curves && basis);
    for (size_t t = 0; status == HZ_OK && t < fit->model->transition_count; t++) {
        const hz_predictor *predictor = &layout->predictors[t];
        if (has_duration_curve(layout, t)) make_duration_curve(context, fit, t, basis, &(*curves)[(*count)++]);
        for (size_t s = 0; s < predictor->slot_count; s++) {
            if (!starts_curve(fit->model, predictor, s)) continue;
            hz_effect_curve *curve = &(*curves)[(*count)++];
            start_curve(layout, &predictor->slots[s], curve);
            fill_basis(layout, predictor, s, curve->at, basis);
            fill_covariance(context, fit, basis);
            evaluate(fit, basis, curve);
        }
    }
    free(basis);
    return status;
}
