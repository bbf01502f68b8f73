#include "fit/smoothing/lcv.h"

#include "fit/optimizer/step.h"
#include "fit/random/inference.h"
#include "linalg/dense.h"
#include "linalg/reduced.h"

#include <math.h>
#include <string.h>

/* Shares a little above 1 are usual where a curve has next to no data. */
static const double LARGEST_SHARE = 1.1;

void hz_penalty_columns(const hz_penalty_block *block, double local_kappa, const bool *held, size_t first,
                        size_t length, double *columns) {
    for (size_t i = 0; i < block->rank; i++)
        for (size_t j = 0; j < block->size; j++)
            if (!held[first + j])
                columns[i * length + first + j] = sqrt(2 * local_kappa) * block->root[i * block->size + j];
}

double hz_shares_excess(double *shares, size_t size, double *work) {
    for (size_t i = 0; i < size * size; i++) work[i] = (i % (size + 1) == 0 ? LARGEST_SHARE : 0) - shares[i];
    if (hz_dense_factor(work, size) == HZ_NONE) return 0;
    if (!hz_dense_eigen(shares, size, work)) return INFINITY;
    double excess = 0;
    for (size_t i = 0; i < size; i++) excess += 2 * fmax(work[i] - LARGEST_SHARE, 0);
    return excess;
}

/* Fills the rows of U' H^-1 U that belong to one penalty. `columns` has room for its part of U. */
static void share_rows(const hz_fitter *fitter, size_t penalty, double *columns, double *rows) {
    const hz_penalties *penalties = &fitter->penalties;
    const hz_penalty_block *own = &penalties->items[penalty];
    size_t size = hz_reduced_size(fitter->factor);
    memset(columns, 0, own->rank * size * sizeof *columns);
    hz_penalty_columns(own, fitter->local_kappas[penalty], fitter->step.held, own->first, size, columns);
    hz_reduced_solve(fitter->factor, columns, own->rank);
    for (const double *solved = columns; solved < columns + own->rank * size; solved += size)
        for (size_t k = 0; k < penalties->count; k++) {
            const hz_penalty_block *other = &penalties->items[k];
            for (size_t i = 0; i < other->rank; i++)
                *rows++ = sqrt(2 * fitter->local_kappas[k]) *
                          hz_dot(other->root + i * other->size, solved + other->first, other->size);
        }
}

static double count_free(const bool *held, size_t count) {
    size_t free_count = 0;
    for (size_t j = 0; j < count; j++) free_count += !held[j];
    return (double)free_count;
}

hz_status hz_lcv_at_step(hz_fitter *fitter, hz_lcv_terms *lcv, double *penalty_edfs) {
    const hz_penalties *penalties = &fitter->penalties;
    size_t rank = penalties->total_rank;
    double *shares = HZ_NEW(double, (2 * rank + 1) * rank + penalties->largest * hz_reduced_size(fitter->factor));
    if (!shares) return HZ_NO_MEMORY(&fitter->context->error);
    double *work = shares + rank * rank;
    *lcv = (hz_lcv_terms){hz_step_loglik(fitter), count_free(fitter->step.held, fitter->problem.size), 0};
    for (size_t k = 0, row = 0; k < penalties->count; row += penalties->items[k++].rank) {
        const hz_penalty_block *block = &penalties->items[k];
        double taken = 0;
        share_rows(fitter, k, work, shares + row * rank);
        for (size_t i = row; i < row + block->rank; i++) taken += shares[i * rank + i];
        lcv->edf -= taken;
        if (penalty_edfs) penalty_edfs[k] = count_free(fitter->step.held + block->first, block->size) - taken;
    }
    lcv->excess = hz_shares_excess(shares, rank, work);
    free(shares);
    double shrinkage;
    HZ_TRY(hz_random_shrinkage(fitter, &shrinkage, NULL));
    lcv->edf -= shrinkage;
    return HZ_OK;
}

void hz_lcv_remove_priors(hz_fitter *fitter, const double *parameters, hz_lcv_terms *lcv) {
    lcv->loglik -= hz_fitter_log_prior(fitter, parameters);
    if (fitter->problem.prior.count == 0 || isnan(lcv->edf)) return;
    lcv->edf -= hz_coefficient_prior_degrees(&fitter->problem.prior, fitter->factor, fitter->work);
    (void)hz_step_factor(fitter, fitter->step.held, 0);
}
