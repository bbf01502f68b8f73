#include "likelihood/time_dependent/results.h"

static void describe_targets(hz_time_workspace *work) {
    const hz_evaluation *asked = work->evaluation;
    hz_target_sums *apart = &work->apart;
    size_t offsets = work->model->layout->offset_count;
    apart->weighted = asked->groups != NULL;
    apart->scores = asked->scores && !(asked->groups && asked->offset_hessians);
    apart->cross = asked->offset_hessians != NULL;
    apart->offset_rows = asked->offset_hessians || asked->predictor_hessians;
    apart->offsets = apart->scores || apart->cross ? work->model->variable_count : 0;
    apart->width = apart->offsets + offsets;
    apart->stride = asked->scores || asked->predictor_scores ? (1 + apart->offset_rows * offsets) * apart->width : 0;
}

bool hz_start_sums(hz_time_workspace *work, const hz_sections *sections) {
    const hz_evaluation *asked = work->evaluation;
    const hz_time_model *model = work->model;
    work->derivatives = hz_wants_derivatives(asked);
    work->in_variables = asked->gradient != NULL;
    work->second = asked->hessian || asked->predictor_hessians;
    describe_targets(work);
    if (asked->subject_logliks) memset(asked->subject_logliks, 0, sections->subjects * sizeof(double));
    size_t apart = work->apart.stride * (asked->groups ? asked->group_count : sections->most_subjects);
    if (!hz_reserve(&work->apart.sums, &work->apart.capacity, apart + HZ_LANES, sizeof(double))) return false;
    memset(work->apart.sums, 0, apart * sizeof(double));
    if (!work->in_variables) return true;
    memset(work->gradient, 0, model->time_count * sizeof(hz_lanes));
    memset(work->cross, 0, (model->variable_count + 1) * work->regressor_count * sizeof(double));
    if (work->second) memset(work->moments, 0, model->span_count * model->moment_count * sizeof(hz_lanes));
    for (size_t v = 0; work->second && v < model->time_count; v++)
        memset(hz_pair_row(work, v), 0, model->time_count * sizeof(hz_lanes));
    return true;
}

/* The derivative of a variable in its local parameter; for an exponential it is the second derivative too. */
HZ_INLINE double slope_of(const hz_time_model *model, size_t variable) {
    return model->logarithm[variable] ? model->values[variable] : 1;
}

/* `locals` is the number of local parameters in the evaluation's row: all of them, or 0. */
static void write_row(const hz_time_workspace *work, const double *sums, size_t locals, double *into) {
    const hz_time_model *model = work->model;
    memset(into, 0, locals * sizeof *into);
    for (size_t v = 0; locals > 0 && v < work->apart.offsets; v++)
        if (model->locals[v] != HZ_NONE) into[model->locals[v]] += slope_of(model, v) * sums[v];
    memcpy(into + locals, sums + work->apart.offsets, model->layout->offset_count * sizeof *into);
}

void hz_write_targets(const hz_time_workspace *work, const uint16_t *places, size_t count) {
    const hz_evaluation *asked = work->evaluation;
    const hz_target_sums *apart = &work->apart;
    const size_t offsets = work->model->layout->offset_count;
    const size_t locals = work->in_variables ? work->model->layout->local_count : 0, width = locals + offsets;
    double *first = work->in_variables ? asked->scores : asked->predictor_scores;
    double *second = work->in_variables ? asked->offset_hessians : asked->predictor_hessians;
    for (size_t target = 0; apart->stride > 0 && target < count; target++) {
        size_t place = places ? places[target] : target;
        double *sums = apart->sums + target * apart->stride;
        write_row(work, sums, locals, first + place * width);
        for (size_t w = 0; apart->offset_rows && w < offsets; w++)
            write_row(work, sums + (1 + w) * apart->width, locals, second + (place * offsets + w) * width);
        memset(sums, 0, apart->stride * sizeof *sums);
    }
}

/* For one <= other. */
HZ_INLINE double second_derivative(const hz_time_workspace *work, size_t one, size_t other) {
    size_t time_count = work->model->time_count;
    if (other >= time_count) return work->cross[one * work->regressor_count + other - time_count];
    return hz_lane_sum(hz_pair_row(work, one)[other] + hz_pair_row(work, other)[one]);
}

void hz_write_totals(const hz_time_workspace *work) {
    const hz_time_model *model = work->model;
    const size_t locals = model->layout->local_count;
    double *gradient = work->evaluation->gradient, *hessian = work->evaluation->hessian;
    memset(gradient, 0, locals * sizeof *gradient);
    if (hessian) memset(hessian, 0, locals * locals * sizeof *hessian);
    for (size_t v = 0; v < model->variable_count; v++) {
        size_t row = model->locals[v];
        if (row == HZ_NONE) continue;
        double score = slope_of(model, v) * (v < model->time_count ? hz_lane_sum(work->gradient[v])
                                                                   : second_derivative(work, model->variable_count, v));
        gradient[row] += score;
        if (hessian && model->logarithm[v]) hessian[row * locals + row] += score;
        for (size_t other = v; hessian && other < model->variable_count; other++) {
            size_t column = model->locals[other];
            if (column == HZ_NONE) continue;
            double term = slope_of(model, v) * slope_of(model, other) * second_derivative(work, v, other);
            hessian[hz_larger(row, column) * locals + hz_smaller(row, column)] +=
                row == column && v != other ? 2 * term : term;
        }
    }
}
