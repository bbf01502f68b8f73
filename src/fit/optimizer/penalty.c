#include "fit/optimizer/penalty.h"

#include "fit/estimate.h"
#include "linalg/dense.h"
#include "model/reported.h"

#include <math.h>
#include <string.h>

/* Eigenvalues below this, in a matrix scaled to a unit diagonal, belong to straight lines. */
static const double NULL_EIGENVALUE = 1e-12;

/* The scaling keeps small eigenvalues apart from zero where knots are very unevenly spaced. `work` holds 2 vectors. */
static bool take_root(hz_penalty_block *block, double *work) {
    size_t size = block->size;
    double *values = work, *scales = work + size, *vectors = block->root, mean = 0, smallest = INFINITY;
    for (size_t i = 0; i < size; i++) {
        mean += block->matrix[i * size + i] / (double)size;
        scales[i] = sqrt(block->matrix[i * size + i]);
    }
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++) vectors[i * size + j] = block->matrix[i * size + j] / (scales[i] * scales[j]);
    if (!hz_dense_eigen(vectors, size, values)) return false;
    for (size_t i = 0; i < size; i++) {
        if (values[i] < NULL_EIGENVALUE) continue;
        double *row = block->root + block->rank++ * size;
        for (size_t j = 0; j < size; j++) row[j] = sqrt(values[i]) * vectors[i * size + j] * scales[j];
        smallest = fmin(smallest, hz_dot(row, row, size));
    }
    block->condition = mean / smallest;
    return true;
}

hz_status hz_penalties_init(hz_penalties *penalties, const hz_problem *problem, hz_error *error) {
    const hz_layout *layout = problem->layout;
    *penalties = (hz_penalties){.problem = problem,
                                .items = HZ_NEW(hz_penalty_block, layout->penalty_count),
                                .work = HZ_NEW(double, 2 * problem->size)};
    if (!penalties->items || !penalties->work) return HZ_NO_MEMORY(error);
    penalties->count = layout->penalty_count;
    for (size_t k = 0; k < penalties->count; k++) {
        hz_penalty_block *block = &penalties->items[k];
        size_t size = layout->penalties[k].size;
        *block = (hz_penalty_block){.first = layout->penalties[k].first_parameter,
                                    .size = size,
                                    .matrix = HZ_NEW(double, size *size),
                                    .root = HZ_NEW(double, size *size),
                                    .direction = HZ_NEW(double, problem->size)};
        if (!block->matrix || !block->root || !block->direction) return HZ_NO_MEMORY(error);
        HZ_TRY(hz_penalty_matrix(layout, k, block->matrix, error));
        if (!take_root(block, penalties->work))
            return HZ_REFUSE(error, "%s: the roughness cannot be computed on these knots. Space them more evenly.",
                             layout->penalties[k].name);
        penalties->total_rank += block->rank;
        penalties->largest = hz_larger(penalties->largest, size);
    }
    penalties->precisions = HZ_NEW(double, layout->random_effect_count);
    penalties->entries = HZ_NEW(hz_entry, hz_larger(penalties->largest * penalties->largest, problem->size));
    return penalties->precisions && penalties->entries ? HZ_OK : HZ_NO_MEMORY(error);
}

void hz_penalties_clear(hz_penalties *penalties) {
    for (size_t k = 0; k < penalties->count; k++) {
        free(penalties->items[k].matrix);
        free(penalties->items[k].root);
        free(penalties->items[k].direction);
    }
    free(penalties->items);
    free(penalties->precisions);
    free(penalties->entries);
    free(penalties->work);
    *penalties = (hz_penalties){0};
}

static void find_direction(const hz_multipliers *multipliers, size_t transition, const uint8_t *states,
                           double *direction) {
    const hz_layout *layout = multipliers->problem->layout;
    hz_reference_direction(layout, transition, direction);
    for (size_t r = 0; r < multipliers->count; r++) {
        const hz_multiplier *multiplier = &multipliers->items[r];
        if (!multiplier->level || states[multiplier->first] != HZ_NO_EVENTS) continue;
        bool centred = multiplier->column != HZ_NONE && hz_multiplier_enters(layout, multiplier, transition);
        direction[multiplier->first] =
            centred ? -layout->columns[multiplier->column].centre / layout->columns[multiplier->column].scale : 0;
    }
}

void hz_penalties_orient(hz_penalties *penalties, const hz_multipliers *multipliers, const uint8_t *states,
                         const double *kappas) {
    const hz_layout *layout = penalties->problem->layout;
    for (size_t k = 0; k < penalties->count; k++) {
        hz_penalty_block *block = &penalties->items[k];
        size_t stratum = layout->penalties[k].stratum_baseline;
        block->rescaled = false;
        if (stratum == HZ_NONE || kappas[k] == 0) continue;
        const hz_baseline_spec *baseline = &layout->model->baselines[layout->stratum_baselines[stratum].baseline];
        if (!hz_family_is_bounded(baseline->family)) continue;
        find_direction(multipliers, baseline->owner, states, block->direction);
        for (size_t j = 0; j < layout->parameter_count; j++) block->rescaled |= block->direction[j] != 0;
    }
}

double hz_penalty_factor(const hz_penalties *penalties, size_t penalty, const double *parameters) {
    const hz_penalty_block *block = &penalties->items[penalty];
    const hz_problem *problem = penalties->problem;
    return problem->kappa_unit * (block->rescaled ? exp(2 * hz_dot(block->direction, parameters, problem->size)) : 1);
}

double hz_penalties_value(const hz_penalties *penalties, const double *local_kappas, const double *vector) {
    double total = 0;
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        for (size_t i = 0; i < block->rank; i++) {
            double bend = hz_dot(block->root + i * block->size, vector + block->first, block->size);
            total += local_kappas[k] * bend * bend;
        }
    }
    const hz_layout *layout = penalties->problem->layout;
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const double *effects = vector + layout->random_effects[r].first_parameter;
        total += penalties->precisions[r] * hz_dot(effects, effects, layout->random_effects[r].level_count) / 2;
    }
    return total;
}

void hz_penalty_block_add_gradient(const hz_penalty_block *block, double factor, const double *curve, double *sum) {
    for (size_t i = 0; i < block->rank; i++) {
        const double *row = block->root + i * block->size;
        double weight = 2 * factor * hz_dot(row, curve, block->size);
        for (size_t j = 0; j < block->size; j++) sum[j] += weight * row[j];
    }
}

void hz_penalties_multiply(const hz_penalties *penalties, const double *local_kappas, double factor,
                           const double *vector, double *sum) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        hz_penalty_block_add_gradient(block, factor * local_kappas[k], vector + block->first, sum + block->first);
    }
    const hz_layout *layout = penalties->problem->layout;
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const hz_random_effect *effect = &layout->random_effects[r];
        for (size_t j = effect->first_parameter; j < effect->first_parameter + effect->level_count; j++)
            sum[j] += factor * penalties->precisions[r] * vector[j];
    }
}

void hz_curves_add_hessian(const hz_penalties *penalties, const double *local_kappas, hz_matrix *matrix) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        size_t count = 0;
        for (size_t i = 0; i < block->size; i++)
            for (size_t j = 0; j <= i; j++) {
                double value = 2 * local_kappas[k] * block->matrix[i * block->size + j];
                if (value != 0)
                    penalties->entries[count++] =
                        (hz_entry){(uint32_t)(block->first + i), (uint32_t)(block->first + j), value};
            }
        hz_matrix_add_entries(matrix, penalties->entries, count);
    }
}

void hz_penalties_add_hessian(const hz_penalties *penalties, const double *local_kappas, hz_matrix *matrix) {
    const hz_layout *layout = penalties->problem->layout;
    hz_curves_add_hessian(penalties, local_kappas, matrix);
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        const hz_random_effect *effect = &layout->random_effects[r];
        for (uint32_t level = 0, j = (uint32_t)effect->first_parameter; level < effect->level_count; level++, j++)
            penalties->entries[level] = (hz_entry){j, j, penalties->precisions[r]};
        hz_matrix_add_entries(matrix, penalties->entries, effect->level_count);
    }
}

/* A curve's coefficients among zeros. */
static const double *curve_alone(const hz_penalties *penalties, const hz_penalty_block *block,
                                 const double *parameters) {
    double *curve = memset(penalties->work, 0, penalties->problem->size * sizeof *curve);
    memcpy(curve + block->first, parameters + block->first, block->size * sizeof *curve);
    return curve;
}

/* The u for which (1 - b a') M (1 - a b') = M + u b' + b u'. */
static double *congruence(const hz_penalties *penalties, const hz_matrix *matrix, const double *a, const double *b) {
    size_t size = penalties->problem->size;
    double *u = penalties->work + size;
    hz_matrix_multiply(matrix, a, 1, u);
    double half = hz_dot(a, u, size) / 2;
    for (size_t j = 0; j < size; j++) u[j] = half * b[j] - u[j];
    return u;
}

/* The Jacobian is 1 - x d'. The second derivatives of the map add g d' + d g' - (g'x) d d' to the information, with g
 * the curve's part of the gradient. */
void hz_derivatives_to_local(const hz_penalties *penalties, const double *parameters, double *gradient,
                             hz_matrix *information) {
    size_t size = penalties->problem->size;
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        if (!block->rescaled) continue;
        const double *curve = curve_alone(penalties, block, parameters), *direction = block->direction;
        double *u = congruence(penalties, information, curve, direction), slope = hz_dot(gradient, curve, size);
        for (size_t j = block->first; j < block->first + block->size; j++) u[j] += gradient[j];
        for (size_t j = 0; j < size; j++) {
            u[j] -= slope / 2 * direction[j];
            gradient[j] -= slope * direction[j];
        }
        hz_matrix_add_outer(information, u, direction);
    }
}

void hz_covariance_to_working(const hz_penalties *penalties, const double *parameters, hz_matrix *covariance) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        if (!block->rescaled) continue;
        const double *curve = curve_alone(penalties, block, parameters);
        hz_matrix_add_outer(covariance, congruence(penalties, covariance, block->direction, curve), curve);
    }
}

void hz_change_to_working(const hz_penalties *penalties, const double *parameters, double *change) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        if (!block->rescaled) continue;
        double shift = hz_dot(block->direction, change, penalties->problem->size);
        for (size_t j = block->first; j < block->first + block->size; j++) change[j] -= shift * parameters[j];
    }
}

void hz_point_to_working(const hz_penalties *penalties, const double *parameters, double *moved) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_penalty_block *block = &penalties->items[k];
        if (!block->rescaled) continue;
        double shift = 0;
        for (size_t j = 0; j < penalties->problem->size; j++) shift += block->direction[j] * (moved[j] - parameters[j]);
        for (size_t j = block->first; j < block->first + block->size; j++) moved[j] *= exp(-shift);
    }
}
