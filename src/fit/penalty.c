#include "fit/penalty.h"

#include "baseline/reported.h"
#include "fit/estimate.h"
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

/* Eigenvalues below this, in a matrix scaled to a unit diagonal, belong to straight lines. */
static const double NULL_EIGENVALUE = 1e-12;

/* The scaling keeps small eigenvalues apart from zero where knots are very unevenly spaced. `work` holds 2 vectors. */
static bool take_root(hz_roughness *roughness, double *work) {
    size_t size = roughness->size;
    double *values = work, *scales = work + size, *vectors = roughness->root, mean = 0, smallest = INFINITY;
    for (size_t i = 0; i < size; i++) {
        mean += roughness->matrix[i * size + i] / (double)size;
        scales[i] = sqrt(roughness->matrix[i * size + i]);
    }
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++)
            vectors[i * size + j] = roughness->matrix[i * size + j] / (scales[i] * scales[j]);
    if (!hz_dense_eigen(vectors, size, values)) return false;
    for (size_t i = 0; i < size; i++) {
        if (values[i] < NULL_EIGENVALUE) continue;
        double *row = roughness->root + roughness->rank++ * size;
        for (size_t j = 0; j < size; j++) row[j] = sqrt(values[i]) * vectors[i * size + j] * scales[j];
        smallest = fmin(smallest, hz_dot(row, row, size));
    }
    roughness->spread = mean / smallest;
    return true;
}

hz_status hz_penalties_init(hz_penalties *penalties, const hz_problem *problem, hz_error *error) {
    const hz_layout *layout = problem->layout;
    *penalties = (hz_penalties){.problem = problem,
                                .items = HZ_NEW(hz_roughness, layout->penalty_count),
                                .work = HZ_NEW(double, 2 * problem->size)};
    if (!penalties->items || !penalties->work) return HZ_NO_MEMORY(error);
    penalties->count = layout->penalty_count;
    for (size_t k = 0; k < penalties->count; k++) {
        hz_roughness *roughness = &penalties->items[k];
        size_t size = layout->penalties[k].size;
        *roughness = (hz_roughness){.first = layout->penalties[k].first_parameter,
                                    .size = size,
                                    .matrix = HZ_NEW(double, size *size),
                                    .root = HZ_NEW(double, size *size),
                                    .direction = HZ_NEW(double, problem->size)};
        if (!roughness->matrix || !roughness->root || !roughness->direction) return HZ_NO_MEMORY(error);
        HZ_TRY(hz_penalty_matrix(layout, k, roughness->matrix, error));
        if (!take_root(roughness, penalties->work))
            return HZ_REFUSE(error, "%s: the roughness cannot be computed on these knots. Space them more evenly.",
                             layout->penalties[k].name);
        penalties->total_rank += roughness->rank;
        penalties->largest = hz_larger(penalties->largest, size);
    }
    penalties->entries = HZ_NEW(hz_entry, penalties->largest * penalties->largest);
    return penalties->entries ? HZ_OK : HZ_NO_MEMORY(error);
}

void hz_penalties_clear(hz_penalties *penalties) {
    for (size_t k = 0; k < penalties->count; k++) {
        free(penalties->items[k].matrix);
        free(penalties->items[k].root);
        free(penalties->items[k].direction);
    }
    free(penalties->items);
    free(penalties->entries);
    free(penalties->work);
    *penalties = (hz_penalties){0};
}

static void find_direction(const hz_rates *rates, size_t transition, const uint8_t *states, double *direction) {
    const hz_layout *layout = rates->problem->layout;
    hz_reference_direction(layout, transition, direction);
    for (size_t r = 0; r < rates->count; r++) {
        const hz_rate *rate = &rates->items[r];
        if (!rate->level || states[rate->first] != HZ_NO_EVENTS) continue;
        bool centred = rate->column != HZ_NONE && hz_rate_enters(layout, rate, transition);
        direction[rate->first] =
            centred ? -layout->columns[rate->column].centre / layout->columns[rate->column].scale : 0;
    }
}

void hz_penalties_orient(hz_penalties *penalties, const hz_rates *rates, const uint8_t *states, const double *kappas) {
    const hz_layout *layout = penalties->problem->layout;
    for (size_t k = 0; k < penalties->count; k++) {
        hz_roughness *roughness = &penalties->items[k];
        size_t stratum = layout->penalties[k].stratum_baseline;
        roughness->turned = false;
        if (stratum == HZ_NONE || kappas[k] == 0) continue;
        const hz_baseline_spec *baseline = &layout->model->baselines[layout->stratum_baselines[stratum].baseline];
        if (baseline->family != HZ_SPLINE) continue;
        find_direction(rates, baseline->owner, states, roughness->direction);
        for (size_t j = 0; j < layout->parameter_count; j++) roughness->turned |= roughness->direction[j] != 0;
    }
}

double hz_penalty_factor(const hz_penalties *penalties, size_t penalty, const double *parameters) {
    const hz_roughness *roughness = &penalties->items[penalty];
    return roughness->turned ? exp(2 * hz_dot(roughness->direction, parameters, penalties->problem->size)) : 1;
}

double hz_penalties_value(const hz_penalties *penalties, const double *strengths, const double *vector) {
    double total = 0;
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_roughness *roughness = &penalties->items[k];
        for (size_t i = 0; i < roughness->rank; i++) {
            double bend = hz_dot(roughness->root + i * roughness->size, vector + roughness->first, roughness->size);
            total += strengths[k] * bend * bend;
        }
    }
    return total;
}

void hz_roughness_add_gradient(const hz_roughness *roughness, double factor, const double *curve, double *sum) {
    for (size_t i = 0; i < roughness->rank; i++) {
        const double *row = roughness->root + i * roughness->size;
        double weight = 2 * factor * hz_dot(row, curve, roughness->size);
        for (size_t j = 0; j < roughness->size; j++) sum[j] += weight * row[j];
    }
}

void hz_penalties_multiply(const hz_penalties *penalties, const double *strengths, double factor, const double *vector,
                           double *sum) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_roughness *roughness = &penalties->items[k];
        hz_roughness_add_gradient(roughness, factor * strengths[k], vector + roughness->first, sum + roughness->first);
    }
}

void hz_penalties_add_hessian(const hz_penalties *penalties, const double *strengths, hz_matrix *matrix) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_roughness *roughness = &penalties->items[k];
        size_t count = 0;
        for (size_t i = 0; i < roughness->size; i++)
            for (size_t j = 0; j <= i; j++) {
                double value = 2 * strengths[k] * roughness->matrix[i * roughness->size + j];
                if (value != 0)
                    penalties->entries[count++] =
                        (hz_entry){(uint32_t)(roughness->first + i), (uint32_t)(roughness->first + j), value};
            }
        hz_matrix_add_entries(matrix, penalties->entries, count);
    }
}

/* A curve's coefficients among zeros. */
static const double *curve_alone(const hz_penalties *penalties, const hz_roughness *roughness,
                                 const double *parameters) {
    double *curve = memset(penalties->work, 0, penalties->problem->size * sizeof *curve);
    memcpy(curve + roughness->first, parameters + roughness->first, roughness->size * sizeof *curve);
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
        const hz_roughness *roughness = &penalties->items[k];
        if (!roughness->turned) continue;
        const double *curve = curve_alone(penalties, roughness, parameters), *direction = roughness->direction;
        double *u = congruence(penalties, information, curve, direction), slope = hz_dot(gradient, curve, size);
        for (size_t j = roughness->first; j < roughness->first + roughness->size; j++) u[j] += gradient[j];
        for (size_t j = 0; j < size; j++) {
            u[j] -= slope / 2 * direction[j];
            gradient[j] -= slope * direction[j];
        }
        hz_matrix_add_outer(information, u, direction);
    }
}

void hz_covariance_to_working(const hz_penalties *penalties, const double *parameters, hz_matrix *covariance) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_roughness *roughness = &penalties->items[k];
        if (!roughness->turned) continue;
        const double *curve = curve_alone(penalties, roughness, parameters);
        hz_matrix_add_outer(covariance, congruence(penalties, covariance, roughness->direction, curve), curve);
    }
}

void hz_point_to_working(const hz_penalties *penalties, const double *parameters, double *moved) {
    for (size_t k = 0; k < penalties->count; k++) {
        const hz_roughness *roughness = &penalties->items[k];
        if (!roughness->turned) continue;
        double shift = 0;
        for (size_t j = 0; j < penalties->problem->size; j++)
            shift += roughness->direction[j] * (moved[j] - parameters[j]);
        for (size_t j = roughness->first; j < roughness->first + roughness->size; j++) moved[j] *= exp(-shift);
    }
}
