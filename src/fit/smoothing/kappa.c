#include "fit/smoothing/kappa.h"

#include <math.h>

/* In multiples of the balanced kappa. */
static const double FIRST_KAPPA = 4;
/* A pspline's kappa has no unit. Here its second differences have a prior standard deviation of 10: neighbouring
 * coefficients then differ by such factors that no rougher curve could be told apart. */
static const double LEAST_PSPLINE_KAPPA = 0.005;

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double hz_balanced_kappa(const hz_fitter *fitter, size_t penalty) {
    const hz_penalty_block *block = &fitter->penalties.items[penalty];
    double *ratios = fitter->work;
    for (size_t i = 0; i < block->size; i++) {
        size_t j = block->first + i;
        double information = fmax(fabs(fitter->here.diagonal[j]), hz_least_information(&fitter->problem, j));
        ratios[i] = information / (2 * block->matrix[i * (block->size + 1)]);
    }
    qsort(ratios, block->size, sizeof *ratios, ascending);
    return ratios[block->size / 2] / hz_penalty_factor(&fitter->penalties, penalty, fitter->here.parameters);
}

hz_log_kappa_range hz_log_kappa_range_of(const hz_fitter *fitter, size_t penalty) {
    double balance = hz_balanced_kappa(fitter, penalty) / fitter->kappas[penalty];
    double least = balance * HZ_LEAST_KAPPA;
    if (fitter->problem.exponentiated[fitter->penalties.items[penalty].first])
        least = fmax(least, LEAST_PSPLINE_KAPPA * fitter->here.scale / fitter->kappas[penalty]);
    return (hz_log_kappa_range){log(least), log(balance * HZ_MOST_KAPPA / 10)};
}

void hz_kappas_begin(hz_fitter *fitter) {
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        double balance = hz_balanced_kappa(fitter, k);
        if (!isnan(fitter->wanted[k]))
            fitter->kappas[k] = fmin(fitter->wanted[k], HZ_MOST_KAPPA * balance);
        else if (isnan(fitter->kappas[k]))
            fitter->kappas[k] = FIRST_KAPPA * balance;
    }
}

bool hz_any_automatic(const hz_fitter *fitter) {
    for (size_t k = 0; k < fitter->penalties.count; k++)
        if (isnan(fitter->wanted[k])) return true;
    return false;
}
