#include "likelihood/time_dependent/regressors.h"

HZ_INLINE double *cross_row(const hz_time_workspace *work, size_t variable, const hz_time_transition *transition) {
    return work->cross + variable * work->regressor_count + transition->first_regressor;
}

HZ_INLINE void add_vector(double *sums, hz_lanes terms) {
    hz_store(sums, hz_load(sums) + terms);
}

void hz_add_regressor_products(const hz_time_workspace *work, const hz_time_transition *transition,
                               const hz_lane_rows *lanes, const size_t *variables, const hz_lanes *derivatives,
                               size_t count) {
    double *const cross = cross_row(work, 0, transition);
    const size_t stride = work->regressor_count;
    for (size_t column = 0; column < transition->width; column += HZ_LANES) {
        hz_lanes z[HZ_LANES];
        HZ_UNROLLED
        for (size_t lane = 0; lane < HZ_LANES; lane++)
            z[lane] = hz_load(hz_regressors_in(work, transition, lanes->rows[lane]) + column);
        for (size_t d = 0; d < count; d++) {
            const double *factors = (const double *)&derivatives[d];
            double *sums = cross + variables[d] * stride + column;
            hz_lanes sum = hz_load(sums);
            HZ_UNROLLED
            for (size_t lane = 0; lane < HZ_LANES; lane++) sum += factors[lane] * z[lane];
            hz_store(sums, sum);
        }
    }
}

/* Adds z of `one` in each lane's row times a vector for each lane, which belongs to the regressors of `other` from
 * `column` on. Only the upper triangle is needed. */
HZ_INLINE void add_squares(const hz_time_workspace *work, const hz_time_transition *one, const size_t rows[HZ_LANES],
                           const hz_time_transition *other, size_t column, const hz_lanes right[HZ_LANES]) {
    const double *left[HZ_LANES];
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++) left[lane] = hz_regressors_in(work, one, rows[lane]);
    const size_t stride = work->regressor_count;
    const size_t count = one == other ? hz_smaller(one->width, column + HZ_LANES) : one->width;
    double *sums = cross_row(work, work->model->time_count + one->first_regressor, other) + column;
    for (size_t d = 0; d < count; d++, sums += stride) {
        hz_lanes sum = hz_load(sums);
        HZ_UNROLLED
        for (size_t lane = 0; lane < HZ_LANES; lane++) sum += left[lane][d] * right[lane];
        hz_store(sums, sum);
    }
}

/* Adds a vector for each lane to a row (hz_target_row) of its target, at a transition's regressors from `column` on. */
HZ_INLINE void add_to_target_regressors(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset,
                                        const hz_time_transition *transition, size_t column,
                                        const hz_lanes vectors[HZ_LANES]) {
    size_t place = work->model->time_count + transition->first_regressor + column;
    HZ_UNROLLED
    for (size_t lane = 0; lane < HZ_LANES; lane++)
        if (lane < lanes->count) add_vector(hz_target_row(work, lanes->rows[lane], offset) + place, vectors[lane]);
}

/* The same for a number in each lane, which is a derivative in offset `with`. */
HZ_INLINE void add_to_target_offsets(const hz_time_workspace *work, const hz_lane_rows *lanes, size_t offset,
                                     size_t with, hz_lanes derivatives) {
    if (work->apart.weighted) derivatives *= lanes->weights;
    for (size_t lane = 0; lane < lanes->count; lane++)
        hz_target_row(work, lanes->rows[lane], offset)[work->apart.offsets + with] += derivatives[lane];
}

void hz_add_intercept_pairs(const hz_time_workspace *work, const hz_time_transition *one, const hz_lane_rows *lanes,
                            const hz_time_transition *other, const hz_lane_rows *stretches, const hz_lanes *derivatives,
                            size_t count) {
    if (work->apart.offset_rows && one->offset != HZ_NONE && other->offset != HZ_NONE) {
        hz_lanes total = derivatives[0];
        for (size_t j = 1; j < count; j++) total += derivatives[j];
        add_to_target_offsets(work, lanes, one->offset, other->offset, total);
    }
    bool apart = work->apart.cross && one->offset != HZ_NONE, squared = work->in_variables && one <= other;
    for (size_t column = 0; (apart || squared) && column < other->width; column += HZ_LANES) {
        hz_lanes plain[HZ_LANES] = {0}, weighted[HZ_LANES];
        for (size_t j = 0; j < count; j++) {
            const double *factors = (const double *)&derivatives[j];
            HZ_UNROLLED
            for (size_t lane = 0; lane < HZ_LANES; lane++)
                plain[lane] += factors[lane] * hz_load(hz_regressors_in(work, other, stretches[j].rows[lane]) + column);
        }
        HZ_UNROLLED
        for (size_t lane = 0; lane < HZ_LANES; lane++) weighted[lane] = lanes->weights[lane] * plain[lane];
        if (apart && work->apart.weighted) add_to_target_regressors(work, lanes, one->offset, other, column, weighted);
        if (apart && !work->apart.weighted) add_to_target_regressors(work, lanes, one->offset, other, column, plain);
        if (squared) add_squares(work, one, lanes->rows, other, column, weighted);
    }
}

static void add_rows(const hz_time_workspace *work, const hz_time_transition *transition, const hz_lane_rows *lanes,
                     hz_lanes residuals) {
    const hz_target_sums *apart = &work->apart;
    if (apart->stride > 0 && transition->offset != HZ_NONE) {
        add_to_target_offsets(work, lanes, HZ_NONE, transition->offset, residuals);
        if (apart->offset_rows) add_to_target_offsets(work, lanes, transition->offset, transition->offset, residuals);
    }
    const hz_lanes weighted_residuals = lanes->weights * residuals;
    const hz_lanes shares = apart->weighted ? weighted_residuals : residuals;
    for (size_t column = 0; work->in_variables && column < transition->width; column += HZ_LANES) {
        hz_lanes own[HZ_LANES], weighted[HZ_LANES], total = {0};
        HZ_UNROLLED
        for (size_t lane = 0; lane < HZ_LANES; lane++) {
            hz_lanes z = hz_load(hz_regressors_in(work, transition, lanes->rows[lane]) + column);
            own[lane] = shares[lane] * z;
            weighted[lane] = weighted_residuals[lane] * z;
            total += weighted[lane];
        }
        add_vector(cross_row(work, work->model->variable_count, transition) + column, total);
        if (apart->scores) add_to_target_regressors(work, lanes, HZ_NONE, transition, column, own);
        if (apart->cross && transition->offset != HZ_NONE)
            add_to_target_regressors(work, lanes, transition->offset, transition, column, own);
        if (work->second) add_squares(work, transition, lanes->rows, transition, column, weighted);
    }
}

void hz_add_row_derivatives(const hz_time_workspace *work) {
    const size_t rows = work->section->row_count;
    for (size_t k = 0; k < work->model->transition_count; k++) {
        const double *residuals = work->residuals + k * work->row_capacity;
        for (size_t row = 0; row < rows;) {
            /* Rows in which the transition cannot happen have no residual. */
            hz_lane_rows lanes = {0};
            for (; row < rows && lanes.count < HZ_LANES; row++) {
                lanes.rows[lanes.count] = row;
                lanes.count += residuals[row] != 0;
            }
            if (lanes.count == 0) break;
            lanes.weights = hz_where(hz_lane_numbers() < (double)lanes.count, hz_gather(work->weights, 1, lanes.rows));
            add_rows(work, &work->model->transitions[k], &lanes, hz_gather(residuals, 1, lanes.rows));
        }
    }
}
