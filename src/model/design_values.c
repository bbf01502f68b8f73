/* The values of design columns (model/layout.h), which for smooth terms are B-splines. */
#include "baseline/baseline.h"

static void multiply_by_basis(const hz_numbers *knots, size_t index, const double *x, size_t count, double *values) {
    for (size_t row = 0; row < count; row++) {
        double nonzero[HZ_CUBIC];
        size_t first = hz_bspline_values(knots->values, knots->count, x[row], nonzero);
        values[row] *= index >= first && index < first + HZ_CUBIC ? nonzero[index - first] : 0;
    }
}

void hz_design_values(const hz_layout *layout, size_t column, const double *const *variables, size_t count,
                      double *values) {
    const hz_design_column *design = &layout->columns[column];
    for (size_t row = 0; row < count; row++) values[row] = 1;
    for (size_t i = 0; i < design->part_count; i++) {
        const hz_column_part *part = &design->parts[i];
        const double *x = variables[part->variable], level = (double)part->index;
        if (part->kind == HZ_PART_VALUE)
            for (size_t row = 0; row < count; row++) values[row] *= x[row];
        else if (part->kind == HZ_PART_LEVEL)
            for (size_t row = 0; row < count; row++) values[row] = x[row] == level ? values[row] : 0;
        else
            multiply_by_basis(&layout->data_summary.term_knots[part->term], part->index, x, count, values);
    }
    for (size_t row = 0; design->calendar && row < count; row++) values[row] += layout->time_centre;
}
