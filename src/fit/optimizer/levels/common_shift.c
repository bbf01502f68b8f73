#include "fit/optimizer/levels/common_shift.h"

#include "fit/evaluator/levels/level_pass.h"
#include "fit/optimizer/levels/level_steps.h"
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

/* HZ_NONE unless the level has a parameter there, and takes steps of its own. */
static size_t parameter_at(const hz_fitter *fitter, size_t level, size_t slot) {
    size_t parameter = hz_level_parameter(hz_evaluator_largest_factor(fitter->evaluator), level, slot);
    return parameter != HZ_NONE && hz_has_level_steps(fitter, parameter) ? parameter : HZ_NONE;
}

static bool is_tied(const hz_fitter *fitter, const hz_expansion *at, size_t parameter) {
    return fitter->states[parameter] == HZ_NO_EVENTS && at->parameters[parameter] > HZ_NEGLIGIBLE_LOG_RATIO;
}

static double weight_of(const hz_fitter *fitter, const hz_expansion *at, size_t parameter) {
    return fitter->states[parameter] == HZ_FREE ? fmax(at->diagonal[parameter], 0) : 0;
}

/* v and w for one slot. False if either is zero. */
static bool find_tie(const hz_fitter *fitter, const hz_expansion *at, size_t slot, double *held, double *weights) {
    size_t size = fitter->problem.size, levels = hz_evaluator_largest_factor(fitter->evaluator)->level_count;
    double count = 0, total = 0;
    memset(held, 0, size * sizeof *held);
    memset(weights, 0, size * sizeof *weights);
    for (size_t level = 0; level < levels; level++) {
        size_t j = parameter_at(fitter, level, slot);
        if (j == HZ_NONE) continue;
        count += held[j] = is_tied(fitter, at, j);
        total += weights[j] = weight_of(fitter, at, j);
    }
    for (size_t j = 0; total > 0 && j < size; j++) weights[j] /= total;
    return count > 0 && total > 0;
}

/* matrix = (1 + b a') matrix (1 + a b'); `product` is scratch. */
static void transform(hz_matrix *matrix, size_t size, const double *a, const double *b, double *product) {
    hz_matrix_multiply(matrix, a, 1, product);
    double half = hz_dot(a, product, size) / 2;
    for (size_t j = 0; j < size; j++) product[j] += half * b[j];
    hz_matrix_add_outer(matrix, product, b);
}

static size_t slot_count(const hz_fitter *fitter) {
    return fitter->level_steps ? hz_evaluator_largest_factor(fitter->evaluator)->shape.width : 0;
}

void hz_tie_held_levels(hz_fitter *fitter, hz_expansion *expansion) {
    size_t size = fitter->problem.size;
    double *held = fitter->multipliers.work, *weights = held + size;
    for (size_t slot = 0; slot < slot_count(fitter); slot++) {
        if (!find_tie(fitter, expansion, slot, held, weights)) continue;
        transform(expansion->information, size, held, weights, weights + size);
        double score = hz_dot(held, expansion->gradient, size);
        for (size_t j = 0; j < size; j++) expansion->gradient[j] += score * weights[j];
    }
}

void hz_untie_covariance(hz_fitter *fitter, hz_matrix *covariance) {
    size_t size = fitter->problem.size;
    double *held = fitter->multipliers.work, *weights = held + size;
    for (size_t slot = 0; slot < slot_count(fitter); slot++)
        if (find_tie(fitter, &fitter->here, slot, held, weights))
            transform(covariance, size, weights, held, weights + size);
}

static double mean_change(const hz_fitter *fitter, size_t slot) {
    double sum = 0, total = 0;
    for (size_t level = 0; level < hz_evaluator_largest_factor(fitter->evaluator)->level_count; level++) {
        size_t j = parameter_at(fitter, level, slot);
        if (j == HZ_NONE) continue;
        sum += weight_of(fitter, &fitter->here, j) * fitter->step.change[j];
        total += weight_of(fitter, &fitter->here, j);
    }
    return total > 0 ? sum / total : 0;
}

void hz_level_targets(const hz_fitter *fitter, double *parameters) {
    for (size_t slot = 0; slot < slot_count(fitter); slot++) {
        double shift = mean_change(fitter, slot);
        for (size_t level = 0; level < hz_evaluator_largest_factor(fitter->evaluator)->level_count; level++) {
            size_t j = parameter_at(fitter, level, slot);
            if (j == HZ_NONE) continue;
            double own = fmin(fmax(fitter->step.change[j] - shift, -HZ_LEVEL_STEP), HZ_LEVEL_STEP);
            if (fitter->states[j] == HZ_FREE) parameters[j] = fitter->here.parameters[j] + shift + own;
            if (is_tied(fitter, &fitter->here, j)) parameters[j] = fitter->here.parameters[j] + shift;
        }
    }
}
