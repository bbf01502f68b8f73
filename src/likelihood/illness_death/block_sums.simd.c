#include "likelihood/illness_death/block_sums.h"

/* A transition's five B-splines on a span, padded so that the compiler works on them as vectors. */
enum { PADDED = 2 * TILE };
typedef struct functions {
    size_t first;
    double by_power[QUARTIC][PADDED];
} functions;

static size_t round_up(size_t count) {
    return (count + PADDED - 1) / PADDED * PADDED;
}

size_t HZ_SIMD_NAME(hz_lay_out_sums)(const hz_kernel_model *model, double *space, hz_block_sums *sums) {
    size_t coefficients = model->first_coefficient[TRANSITIONS], regressors = model->first_regressor[TRANSITIONS],
           widest = 0;
    for (size_t transition = 0; transition < TRANSITIONS; transition++)
        widest = hz_larger(widest, model->first_regressor[transition + 1] - model->first_regressor[transition]);
    *sums = (hz_block_sums){.gradient = coefficients, .variables = coefficients + 1 + regressors};
    sums->stride = round_up(sums->variables + TILE - 1);
    sums->transition_stride = round_up(TILE + widest);
    size_t square = sums->variables * sums->stride;
    size_t dying_ill = square + model->span_count * sizeof(hz_span_sums) / sizeof(double);
    size_t cumulatives = dying_ill + round_up(model->span_count * coefficients * CUBIC);
    size_t scratch = cumulatives + model->span_count * TRANSITIONS * QUARTIC * sums->transition_stride;
    if (space) {
        sums->square = space;
        sums->spans = (hz_span_sums *)(space + square);
        sums->dying_ill = space + dying_ill;
        sums->cumulatives = space + cumulatives;
        sums->scratch = space + scratch;
    }
    return scratch + square;
}

HZ_INLINE functions transposed(size_t first, const double *by_function, size_t terms) {
    functions result = {first, {{0}}};
    for (size_t i = 0; i < QUARTIC; i++)
        for (size_t m = 0; m < terms; m++) result.by_power[m][i] = by_function[i * terms + m];
    return result;
}

/* Adds the integral of each function under a measure, whose moments lie `step` apart. */
HZ_INLINE void integrate(const functions *each, size_t terms, const double *moments, size_t step,
                         double *restrict integrals) {
    double totals[PADDED] = {0};
    for (size_t m = 0; m < terms; m++)
        for (size_t i = 0; i < PADDED; i++) totals[i] += moments[m * step] * each->by_power[m][i];
    for (size_t i = 0; i < PADDED; i++) integrals[i] += totals[i];
}

/* Adds `factor` times the integral of each left function times each right one. */
HZ_INLINE void integrate_pairs(const hz_block_sums *sums, const functions *left, size_t left_terms,
                               const functions *right, const double *moments, size_t step, double factor) {
    functions against = {0};
    for (size_t m = 0; m < left_terms; m++) {
        integrate(right, QUARTIC, moments + m * step, step, against.by_power[m]);
        for (size_t j = 0; j < PADDED; j++) against.by_power[m][j] *= factor;
    }
    for (size_t i = 0; i < QUARTIC; i++)
        integrate(&against, left_terms, &left->by_power[0][i], PADDED, hz_sum_at(sums, left->first + i, right->first));
}

/* Equation (11), from its moments on a span. */
static void add_cumulatives(const hz_kernel_model *model, const hz_block_sums *sums, size_t s, size_t transition,
                            const functions *basis) {
    const double *moments = hz_cumulatives_at(sums, s, transition);
    integrate(basis, QUARTIC, moments, sums->transition_stride, hz_sum_at(sums, sums->gradient, basis->first));
    for (size_t first = model->first_regressor[transition], r = first; r < model->first_regressor[transition + 1]; r++)
        integrate(basis, QUARTIC, model->regressors[r].column == HZ_NONE ? moments : moments + TILE + r - first,
                  sums->transition_stride, hz_sum_at(sums, hz_regressor_variable(sums, r), basis->first));
}

/* The means in equation (18), from their moments on a span. */
static void add_span(const hz_kernel_model *model, const hz_block_sums *sums, size_t s) {
    const hz_span *span = &model->spans[s];
    const hz_span_sums *own = &sums->spans[s];
    functions basis[TRANSITIONS], slopes[TRANSITIONS];
    for (size_t k = 0; k < TRANSITIONS; k++) {
        basis[k] = transposed(span->first[k], (const double *)span->basis[k], QUARTIC);
        slopes[k] = transposed(span->first[k], (const double *)span->slopes[k], CUBIC);
    }
    for (size_t k = 0, pair = 0; k < TRANSITIONS; k++) {
        for (size_t l = 0; l <= k; l++, pair++)
            integrate_pairs(sums, &basis[k], QUARTIC, &basis[l], (const double *)own->pairs + pair, PADDED,
                            k == l ? 0.5 : 1);
        integrate_pairs(sums, &slopes[ONSET], CUBIC, &basis[k], (const double *)own->falling_ill + k, TILE, 1);
        integrate_pairs(sums, &slopes[HEALTHY_DEATH], CUBIC, &basis[k], (const double *)own->dying_healthy + k, TILE,
                        1);
        add_cumulatives(model, sums, s, k, &basis[k]);
    }
    /* Nobody's onset comes after their death. */
    for (size_t k = 0; k < TRANSITIONS; k++)
        for (size_t coefficient = model->first_coefficient[k]; coefficient < span->first[k] + QUARTIC; coefficient++)
            integrate(&slopes[ILL_DEATH], CUBIC, sums->dying_ill + (s * sums->gradient + coefficient) * CUBIC, 1,
                      hz_sum_at(sums, coefficient, span->first[ILL_DEATH]));
}

/* Equation (19): delta_kj raises every later c_ki, so its derivative is the sum of theirs. Leaves that of increment
 * j in row j + 1. */
static void sum_later_coefficients(const hz_kernel_model *model, double *rows, size_t stride) {
    for (size_t transition = 0; transition < TRANSITIONS; transition++)
        for (size_t j = model->first_coefficient[transition + 1] - 1; j-- > model->first_coefficient[transition];)
            for (size_t i = 0; i < stride; i++) rows[j * stride + i] += rows[(j + 1) * stride + i];
}

/* Applies equation (19) to the rows and then the columns of `square`, and leaves the result in `scratch`. */
static void pass_to_increments(const hz_kernel_model *model, const hz_block_sums *sums) {
    for (size_t a = sums->gradient + 1; a < sums->variables; a++) {
        for (size_t b = sums->gradient + 1; b < a; b++) *hz_sum_at(sums, a, b) = 0;
        *hz_sum_at(sums, a, a) *= 0.5;
    }
    sum_later_coefficients(model, sums->square, sums->stride);
    for (size_t a = 0; a < sums->variables; a++)
        for (size_t b = 0; b < sums->variables; b++) sums->scratch[a * sums->stride + b] = *hz_sum_at(sums, b, a);
    sum_later_coefficients(model, sums->scratch, sums->stride);
}

/* The local parameter whose derivative ends up in a variable's place, and the factor of the chain rule. */
HZ_INLINE size_t local_of(const hz_kernel_model *model, const hz_block_sums *sums, size_t variable, double *slope) {
    *slope = 1;
    if (variable > sums->gradient) return model->regressors[variable - sums->gradient - 1].local;
    if (variable == 0 || variable == sums->gradient) return HZ_NONE;
    *slope = hz_increment_slope(&model->increments[variable - 1]);
    return model->increments[variable - 1].local;
}

void HZ_SIMD_NAME(hz_sums_to_parameters)(const hz_kernel_model *model, const hz_block_sums *sums,
                                         hz_evaluation *evaluation) {
    for (size_t s = 0; s < model->span_count; s++) add_span(model, sums, s);
    pass_to_increments(model, sums);
    const size_t locals = model->layout->local_count, stride = sums->stride;
    const double *square = sums->scratch;
    memset(evaluation->gradient, 0, locals * sizeof(double));
    memset(evaluation->hessian, 0, locals * locals * sizeof(double));
    for (size_t a = 0; a < sums->variables; a++) {
        double a_slope, b_slope;
        size_t row = local_of(model, sums, a, &a_slope);
        if (row == HZ_NONE) continue;
        double score = a_slope * (square[a * stride + sums->gradient] + square[sums->gradient * stride + a]);
        evaluation->gradient[row] += score;
        if (a < sums->gradient && model->increments[a - 1].width > 0) evaluation->hessian[row * locals + row] += score;
        for (size_t b = 0; b <= a; b++) {
            size_t column = local_of(model, sums, b, &b_slope);
            if (column == HZ_NONE) continue;
            double term = a_slope * b_slope * (square[a * stride + b] + square[b * stride + a]);
            evaluation->hessian[hz_larger(row, column) * locals + hz_smaller(row, column)] +=
                row == column && a != b ? 2 * term : term;
        }
    }
    memset(sums->square, 0, (size_t)(sums->scratch - sums->square) * sizeof(double));
}
