#include "fit/smoothing/profile.h"

#include "fit/optimizer/active_set.h"
#include "fit/optimizer/step.h"
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

bool hz_curve_profile_init(hz_curve_profile *model, hz_fitter *fitter) {
    size_t largest = fitter->penalties.largest, square = largest * largest, size = fitter->problem.size;
    *model = (hz_curve_profile){.fitter = fitter,
                                .curve = HZ_NEW(double, largest),
                                .fitted = {HZ_NEW(double, largest), HZ_NEW(double, square)},
                                .scored = {HZ_NEW(double, largest), HZ_NEW(double, square)},
                                .responses = HZ_NEW(double, (largest * size)),
                                .products = HZ_NEW(double, (largest * size)),
                                .factor = HZ_NEW(double, square),
                                .work = HZ_NEW(double, 3 * square + 3 * largest),
                                .held = HZ_NEW(bool, size)};
    return model->curve && model->fitted.gradient && model->fitted.information && model->scored.gradient &&
           model->scored.information && model->responses && model->products && model->factor && model->work &&
           model->held;
}

void hz_curve_profile_clear(hz_curve_profile *model) {
    free(model->curve);
    free(model->fitted.gradient);
    free(model->fitted.information);
    free(model->scored.gradient);
    free(model->scored.information);
    free(model->responses);
    free(model->products);
    free(model->factor);
    free(model->work);
    free(model->held);
}

/* With x the curve and y the other free parameters, y follows x by -H_yy^-1 I_yx. */
static bool find_responses(hz_curve_profile *model) {
    hz_fitter *fitter = model->fitter;
    size_t first = model->block->first, count = model->block->size, size = fitter->problem.size;
    memcpy(model->held, fitter->step.held, size * sizeof *model->held);
    memset(model->products, 0, count * size * sizeof *model->products);
    for (size_t i = 0; i < count; i++) {
        model->held[first + i] = true;
        model->products[i * size + first + i] = -1;
    }
    if (!hz_step_factor(fitter, model->held, 0)) return false;
    hz_matrix_multiply(fitter->here.information, model->products, count, model->responses);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < size; j++)
            if (model->held[j]) model->responses[i * size + j] = j == first + i;
    hz_matrix_solve(fitter->factor, model->responses, count);
    return true;
}

bool hz_curve_profile_set(hz_curve_profile *model, size_t penalty) {
    hz_fitter *fitter = model->fitter;
    model->block = &fitter->penalties.items[penalty];
    size_t first = model->block->first, count = model->block->size, size = fitter->problem.size;
    if (!find_responses(model)) return false;
    double *gradient = fitter->work;
    hz_matrix_multiply(fitter->here.information, fitter->step.change, 1, gradient);
    for (size_t j = 0; j < size; j++) gradient[j] = fitter->here.gradient[j] - gradient[j];
    hz_matrix_multiply(fitter->here.information, model->responses, count, model->products);
    for (size_t i = 0; i < count; i++) {
        const double *response = model->responses + i * size;
        model->curve[i] = fitter->here.parameters[first + i] + fitter->step.change[first + i];
        model->fitted.gradient[i] = gradient[first + i];
        model->scored.gradient[i] = hz_dot(response, gradient, size);
        for (size_t j = 0; j < count; j++) {
            model->fitted.information[i * count + j] = model->products[i * size + first + j];
            model->scored.information[i * count + j] = hz_dot(response, model->products + j * size, size);
        }
    }
    return true;
}

static void fitted_slopes(const hz_curve_profile *model, const double *change, double *slopes) {
    size_t size = model->block->size;
    for (size_t i = 0; i < size; i++)
        slopes[i] = model->fitted.gradient[i] - hz_dot(model->fitted.information + i * size, change, size);
    hz_penalty_block_add_gradient(model->block, -model->local_kappa, model->curve, slopes);
    hz_penalty_block_add_gradient(model->block, -model->local_kappa, change, slopes);
}

static bool solve_curve(void *state, const bool *held, double *change, double *slopes) {
    hz_curve_profile *model = state;
    size_t size = model->block->size;
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0, at = i * size; j < size; j++, at++)
            model->factor[at] = held[i] || held[j]
                                    ? i == j
                                    : model->fitted.information[at] + 2 * model->local_kappa * model->block->matrix[at];
    if (hz_dense_factor(model->factor, size) != HZ_NONE) return false;
    fitted_slopes(model, change, slopes);
    hz_dense_solve(model->factor, size, slopes, 1);
    for (size_t i = 0; i < size; i++)
        if (!held[i]) change[i] = slopes[i];
    fitted_slopes(model, change, slopes);
    return true;
}

/* From the inverse of the curve's penalized information, which is in `factor`. */
static double curve_excess(const hz_curve_profile *model, double *work) {
    size_t size = model->block->size, rank = model->block->rank;
    double *shares = work, *columns = work + rank * rank, *product = columns + rank * size;
    memset(columns, 0, rank * size * sizeof *columns);
    hz_penalty_columns(model->block, model->local_kappa, model->held, 0, size, columns);
    for (size_t a = 0; a < rank; a++) {
        for (size_t i = 0; i < size; i++) product[i] = hz_dot(model->factor + i * size, columns + a * size, size);
        for (size_t b = 0; b < rank; b++) shares[a * rank + b] = hz_dot(product, columns + b * size, size);
    }
    return hz_shares_excess(shares, rank, columns);
}

double hz_curve_profile_lcv(hz_curve_profile *model, double local_kappa) {
    const hz_fitter *fitter = model->fitter;
    size_t first = model->block->first, size = model->block->size;
    double *change = model->work, *slopes = change + size;
    model->local_kappa = local_kappa;
    memcpy(model->held, fitter->step.held + first, size * sizeof *model->held);
    hz_bounded_quadratic quadratic = {
        size, model->curve, fitter->problem.bounded + first, fitter->frozen + first, solve_curve, model};
    if (!hz_active_set_solve(&quadratic, model->held, change, slopes)) return -INFINITY;
    hz_dense_invert(model->factor, size);
    double gain = 0, edf = 0;
    for (size_t i = 0; i < size; i++) {
        const double *row = model->scored.information + i * size;
        gain += change[i] * (model->scored.gradient[i] - hz_dot(row, change, size) / 2);
        if (!model->held[i]) edf += hz_dot(row, model->factor + i * size, size);
    }
    return hz_lcv_objective((hz_lcv_terms){gain / hz_fitter_dispersion(fitter), edf, curve_excess(model, slopes)});
}
