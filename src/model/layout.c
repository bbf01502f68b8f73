/* What is asked of a finished layout. model/builder/ makes one. */
#include "model/layout.h"

#include <math.h>
#include <string.h>

void hz_layout_free(hz_layout *layout) {
    if (!layout) return;
    for (size_t c = 0; c < layout->column_count; c++) free(layout->columns[c].name);
    for (size_t f = 0; f < layout->wide_factor_count; f++) free(layout->wide_factors[f].shares);
    for (size_t w = 0; w < layout->wide_term_count; w++) free(layout->wide_terms[w].parameters);
    for (size_t k = 0; layout->predictors && k < layout->predictor_count; k++) free(layout->predictors[k].slots);
    for (size_t p = 0; p < layout->parameter_count; p++) free(layout->parameters[p].name);
    for (size_t c = 0; c < layout->coefficient_count; c++) free(layout->coefficients[c].name);
    for (size_t p = 0; p < layout->penalty_count; p++) free(layout->penalties[p].name);
    for (size_t o = 0; o < layout->log_odds_count; o++) free(layout->log_odds[o].columns);
    free(layout->log_odds);
    free(layout->columns);
    free(layout->wide_factors);
    free(layout->wide_terms);
    free(layout->random_effects);
    free(layout->baselines);
    free(layout->predictors);
    free(layout->cell_strides);
    free(layout->cell_parameters);
    free(layout->parameters);
    free(layout->coefficients);
    free(layout->stratum_baselines);
    free(layout->penalties);
    hz_data_summary_clear(&layout->data_summary);
    free(layout);
}

void hz_layout_set_moments(hz_layout *layout, const double *means, const double *deviations,
                           const double *const *shares) {
    for (size_t c = 0; c < layout->column_count; c++) {
        hz_design_column *column = &layout->columns[c];
        column->mean = means[c];
        column->deviation = deviations[c];
        column->reference = layout->model->reference_zero ? 0 : means[c];
        column->centre = column->varying || column->centred_at_reference ? column->reference : means[c];
        /* Calendar time varies with time as well as between subjects; a B-spline lies between 0 and 1 already. */
        double spread = column->calendar ? hypot(deviations[c], layout->time_scale) : deviations[c];
        column->scale = column->parts[0].kind != HZ_PART_BASIS && spread > 0 ? spread : 1;
        column->drift = column->calendar ? 1 / column->scale : 0;
    }
    for (size_t f = 0; f < layout->wide_factor_count; f++)
        memcpy(layout->wide_factors[f].shares, shares[f], layout->wide_factors[f].level_count * sizeof(double));
}

double hz_continuation_start(const hz_layout *layout) {
    double start = INFINITY;
    for (size_t b = 0; b < layout->model->baseline_count; b++) {
        const hz_baseline *baseline = &layout->baselines[b];
        if (baseline->family->continued && !hz_baseline_is_reset(layout->model, b))
            start = fmin(start, baseline->knots[baseline->knot_count - 1]);
    }
    return start;
}

size_t hz_layout_cell(const hz_layout *layout, const double *const *variables, size_t row) {
    size_t cell = 0;
    for (size_t v = 0; layout->cell_count > 1 && v < layout->data_summary.variable_count; v++)
        if (layout->cell_strides[v] != 0) cell += layout->cell_strides[v] * (size_t)variables[v][row];
    return cell;
}

double hz_term_bspline(const hz_layout *layout, size_t term, size_t index, double x) {
    double nonzero[HZ_CUBIC];
    size_t first = hz_bspline_values(hz_term_knots(layout, term), x, nonzero);
    return index >= first && index < first + HZ_CUBIC ? nonzero[index - first] : 0;
}

void hz_design_values(const hz_layout *layout, size_t column, const double *const *variables, size_t count,
                      double *values) {
    const hz_design_column *design = &layout->columns[column];
    for (size_t row = 0; design->part_count == 0 && row < count; row++) values[row] = 1;
    for (size_t i = 0; i < design->part_count; i++) {
        const hz_column_part *part = &design->parts[i];
        const double *x = variables[part->variable], level = (double)part->index;
        if (part->kind == HZ_PART_VALUE)
            for (size_t row = 0; row < count; row++) values[row] = (i > 0 ? values[row] : 1) * x[row];
        else if (part->kind == HZ_PART_LEVEL)
            for (size_t row = 0; row < count; row++) {
                double before = i > 0 ? values[row] : 1;
                values[row] = x[row] == level ? before : 0;
            }
        else
            for (size_t row = 0; row < count; row++)
                values[row] = (i > 0 ? values[row] : 1) * hz_term_bspline(layout, part->term, part->index, x[row]);
    }
    for (size_t row = 0; design->calendar && row < count; row++) values[row] += layout->time_centre;
}
