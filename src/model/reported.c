/* With d_k the reference direction of transition k and w the working values:
 *   a baseline   is its working curve times exp(d_owner'w), in the family's own parameters;
 *   a log ratio  is its working value plus (d_k - d_owner)'w;
 *   a probability is that of its category at the reference (model/misclassification.h);
 *   a frailty's standard deviation is the absolute value of its own (model/frailty.h);
 *   any other coefficient is its working value over its scale. */
#include "model/reported.h"

#include "model/duration.h"
#include "model/frailty.h"
#include "model/misclassification.h"

#include <math.h>
#include <string.h>

enum { MOST_SIZE = HZ_MAX_KNOTS + 2 };

/* Returns d'working if `working` is given, and adds factor * d to `sum` if that is. */
static double apply_direction(const hz_layout *layout, size_t transition, const double *working, double factor,
                              double *sum) {
    const hz_predictor *predictor = &layout->predictors[transition];
    double product = 0;
    for (size_t s = 0; s < predictor->slot_count; s++) {
        if (predictor->slots[s].column == HZ_NONE) continue;
        const hz_design_column *column = &layout->columns[predictor->slots[s].column];
        size_t parameter = hz_slot_parameter(layout, transition, s);
        double entry = (column->reference - column->centre) / column->scale;
        if (working && entry != 0) product += entry * working[parameter];
        if (sum) sum[parameter] += factor * entry;
    }
    for (size_t w = 0; !layout->model->reference_zero && w < layout->wide_term_count; w++) {
        const hz_wide_term *term = &layout->wide_terms[w];
        const hz_wide_factor *wide = &layout->wide_factors[term->factor];
        if (term->transition != transition || term->random != HZ_NONE) continue;
        for (size_t level = 0; level < wide->level_count; level++) {
            if (term->parameters[level] == HZ_NONE) continue;
            if (working) product += wide->shares[level] * working[term->parameters[level]];
            if (sum) sum[term->parameters[level]] += factor * wide->shares[level];
        }
    }
    return product;
}

static double reference_shift(const hz_layout *layout, size_t transition, const double *working) {
    return apply_direction(layout, transition, working, 0, NULL);
}

static void add_direction(const hz_layout *layout, size_t transition, double factor, double *sum) {
    (void)apply_direction(layout, transition, NULL, factor, sum);
}

static double ratio_shift(const hz_layout *layout, size_t transition, const double *working) {
    return reference_shift(layout, transition, working) -
           reference_shift(layout, hz_model_owner(layout->model, transition), working);
}

void hz_reference_direction(const hz_layout *layout, size_t transition, double *direction) {
    memset(direction, 0, layout->parameter_count * sizeof *direction);
    add_direction(layout, transition, 1, direction);
}

static bool has_direction(const hz_layout *layout, size_t transition) {
    const hz_predictor *predictor = &layout->predictors[transition];
    for (size_t s = 0; s < predictor->slot_count; s++) {
        size_t column = predictor->slots[s].column;
        if (column != HZ_NONE && layout->columns[column].reference != layout->columns[column].centre) return true;
    }
    return predictor->offset != HZ_NONE && !layout->model->reference_zero;
}

double hz_reported_unit(const hz_layout *layout, size_t parameter) {
    size_t source = layout->parameters[parameter].source;
    switch (layout->parameters[parameter].kind) {
    case HZ_PARAMETER_COLUMN: return 1 / layout->columns[source].scale;
    case HZ_PARAMETER_DURATION: return layout->model->transitions[source].duration ? 1 / layout->time_scale : 1;
    case HZ_PARAMETER_FRAILTY:
    case HZ_PARAMETER_LEVEL: return 1;
    case HZ_PARAMETER_LOG_RATIO:
        return has_direction(layout, source) || has_direction(layout, hz_model_owner(layout->model, source)) ? NAN : 1;
    default: return NAN;
    }
}

static size_t owner_of(const hz_layout *layout, const hz_stratum_baseline *stratum) {
    return layout->model->baselines[stratum->baseline].owner;
}

/* The working parameters of the curve at the reference, and their derivatives in the shift, which is returned. */
static double at_reference(const hz_layout *layout, const hz_stratum_baseline *stratum, const double *working,
                           double *shifted, double *derivative) {
    const hz_baseline *baseline = &layout->baselines[stratum->baseline];
    double shift = reference_shift(layout, owner_of(layout, stratum), working);
    memcpy(shifted, working + stratum->first_parameter, baseline->size * sizeof *shifted);
    hz_baseline_shift(baseline, shift, shifted, derivative);
    return shift;
}

void hz_to_reported(const hz_layout *layout, const double *working, double *reported) {
    for (size_t p = 0; p < layout->parameter_count; p++) {
        const hz_parameter *parameter = &layout->parameters[p];
        if (parameter->kind == HZ_PARAMETER_LOG_RATIO)
            reported[p] = working[p] + ratio_shift(layout, parameter->source, working);
        else if (parameter->kind == HZ_PARAMETER_PROBABILITY)
            reported[p] = hz_log_odds_probability(layout, working, &layout->log_odds[parameter->source], NULL);
        else if (parameter->kind == HZ_PARAMETER_FRAILTY)
            reported[p] = hz_frailty_sd(working[p]);
        else if (parameter->kind != HZ_PARAMETER_BASELINE)
            reported[p] = parameter->fixed ? parameter->initial : working[p] * hz_reported_unit(layout, p);
    }
    for (size_t s = 0; s < layout->stratum_baseline_count; s++) {
        const hz_stratum_baseline *stratum = &layout->stratum_baselines[s];
        double shifted[MOST_SIZE];
        (void)at_reference(layout, stratum, working, shifted, NULL);
        hz_baseline_to_reported(&layout->baselines[stratum->baseline], shifted, reported + stratum->first_parameter,
                                NULL);
    }
}

static hz_status baseline_gradient(const hz_layout *layout, const double *working, size_t parameter, double *row,
                                   hz_error *error) {
    const hz_stratum_baseline *stratum = &layout->stratum_baselines[layout->parameters[parameter].source];
    const hz_baseline *baseline = &layout->baselines[stratum->baseline];
    double shifted[MOST_SIZE], by_shift[MOST_SIZE], reported[MOST_SIZE];
    double *jacobian = HZ_NEW(double, baseline->size * baseline->size);
    if (!jacobian) return HZ_NO_MEMORY(error);
    double shift = at_reference(layout, stratum, working, shifted, by_shift);
    hz_baseline_to_reported(baseline, shifted, reported, jacobian);
    /* A shift multiplies the coefficients of a spline, and adds to those of the families on the log scale. */
    double stretch = hz_family_is_bounded(baseline->family) ? exp(shift) : 1, along = 0;
    const double *own = jacobian + (parameter - stratum->first_parameter) * baseline->size;
    for (size_t j = 0; j < baseline->size; j++) {
        row[stratum->first_parameter + j] = own[j] * stretch;
        along += own[j] * by_shift[j];
    }
    add_direction(layout, owner_of(layout, stratum), along, row);
    free(jacobian);
    return HZ_OK;
}

hz_status hz_reported_gradient(const hz_layout *layout, const double *working, size_t parameter, double *row,
                               hz_error *error) {
    const hz_parameter *about = &layout->parameters[parameter];
    memset(row, 0, layout->parameter_count * sizeof *row);
    if (about->kind == HZ_PARAMETER_BASELINE) return baseline_gradient(layout, working, parameter, row, error);
    if (about->kind == HZ_PARAMETER_LOG_RATIO) {
        row[parameter] = 1;
        add_direction(layout, about->source, 1, row);
        add_direction(layout, hz_model_owner(layout->model, about->source), -1, row);
    } else if (about->kind == HZ_PARAMETER_PROBABILITY) {
        (void)hz_log_odds_probability(layout, working, &layout->log_odds[about->source], row);
    } else if (about->kind == HZ_PARAMETER_FRAILTY) {
        row[parameter] = copysign(1, working[parameter]);
    } else {
        row[parameter] = hz_reported_unit(layout, parameter);
    }
    return HZ_OK;
}

static hz_status start_baseline(const hz_layout *layout, const hz_stratum_baseline *stratum, double *working,
                                hz_error *error) {
    const hz_baseline *baseline = &layout->baselines[stratum->baseline];
    const hz_model *model = layout->model;
    double reported[MOST_SIZE], *own = working + stratum->first_parameter;
    for (size_t j = 0; j < baseline->size; j++) reported[j] = layout->parameters[stratum->first_parameter + j].initial;
    if (!hz_baseline_from_reported(baseline, reported, own))
        return HZ_REFUSE_AT(error, model->path, model->baselines[stratum->baseline].line,
                            "the initial values of %s are outside the range of a %s baseline.",
                            model->transitions[owner_of(layout, stratum)].name, baseline->family->name);
    hz_baseline_shift(baseline, -reference_shift(layout, owner_of(layout, stratum), working), own, NULL);
    return HZ_OK;
}

hz_status hz_apply_initial(const hz_layout *layout, double *working, hz_error *error) {
    /* The shifts of log ratios and baselines depend on the other coefficients, so those come first. */
    for (size_t p = 0; p < layout->parameter_count; p++) {
        const hz_parameter *parameter = &layout->parameters[p];
        if (!isnan(parameter->initial) && parameter->kind != HZ_PARAMETER_BASELINE &&
            parameter->kind != HZ_PARAMETER_LOG_RATIO && parameter->kind != HZ_PARAMETER_PROBABILITY)
            working[p] = parameter->initial / hz_reported_unit(layout, p);
    }
    hz_start_log_odds(layout, working);
    for (size_t p = 0; p < layout->dense_count; p++) {
        const hz_parameter *parameter = &layout->parameters[p];
        if (!isnan(parameter->initial) && parameter->kind == HZ_PARAMETER_LOG_RATIO)
            working[p] = parameter->initial - ratio_shift(layout, parameter->source, working);
    }
    for (size_t s = 0; s < layout->stratum_baseline_count; s++)
        if (!isnan(layout->parameters[layout->stratum_baselines[s].first_parameter].initial))
            HZ_TRY(start_baseline(layout, &layout->stratum_baselines[s], working, error));
    return HZ_OK;
}

/* The roughness of a smooth or varying effect in the user's units. A smooth term's omitted B-spline has the coefficient
 * zero, so its row and column are left out. */
static hz_status term_roughness(const hz_layout *layout, const hz_penalty *penalty, double *matrix, hz_error *error) {
    hz_knots knots = hz_term_knots(layout, penalty->term);
    size_t all = knots.count + 2, size = penalty->size;
    size_t omitted = size < all ? hz_omitted_basis(layout, penalty->term) : all;
    double *whole = HZ_NEW(double, all *all);
    if (!whole) return HZ_NO_MEMORY(error);
    hz_bspline_roughness(knots, whole);
    double unit = hz_reported_unit(layout, penalty->first_parameter);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++)
            matrix[i * size + j] = unit * unit * whole[(i + (i >= omitted)) * all + j + (j >= omitted)];
    free(whole);
    return HZ_OK;
}

hz_status hz_penalty_matrix(const hz_layout *layout, size_t penalty, double *matrix, hz_error *error) {
    const hz_penalty *about = &layout->penalties[penalty];
    if (about->term != HZ_NONE) return term_roughness(layout, about, matrix, error);
    size_t transition = hz_penalized_duration(layout, about);
    if (transition != HZ_NONE) return hz_duration_roughness(layout, transition, matrix) ? HZ_OK : HZ_NO_MEMORY(error);
    hz_baseline_roughness(&layout->baselines[layout->stratum_baselines[about->stratum_baseline].baseline], matrix);
    return HZ_OK;
}
