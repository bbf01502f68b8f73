#include "fit/smoothing/marginal.h"

#include "fit/optimizer/step.h"
#include "fit/smoothing/kappa.h"
#include "fit/smoothing/spectrum.h"
#include "linalg/dense.h"
#include "model/random.h"

#include <math.h>

/* In log kappa. The quadratic model is trusted this far from where it was made; and this far above the point of
 * straightening, the curve is a straight line to four digits. */
static const double TRUSTED = 3, STRAIGHT = 9.2;
/* With each update after so many, the trusted distance shrinks by this factor and the tolerance grows by its square.
 * That ends any cycle. */
enum { FULL_UPDATES = 8 };
static const double SHRINKAGE = 0.7;
enum { MOST_ROUNDS = 4, MOST_ITERATIONS = 200 };

/* The update of Wood and Fasiolo (2017): kappa is multiplied by (rank - trace(H^-1 S)) / (x'S x / phi), the penalized
 * degrees of freedom over twice the penalty, both taken at the present ratio. It never lowers the criterion of a
 * quadratic log-likelihood. */
static double fellner_schall(const hz_spectrum *spectrum, double log_ratio) {
    double ratio = exp(log_ratio), degrees = 0, twice_penalty = 0;
    for (size_t i = 0; i < spectrum->rank; i++) {
        double precision = spectrum->information[i] + ratio * spectrum->penalty[i];
        double coordinate = spectrum->coordinates[i] / precision;
        degrees += spectrum->information[i] / precision;
        twice_penalty += ratio * spectrum->penalty[i] * coordinate * coordinate / spectrum->dispersion;
    }
    return log_ratio + log(degrees / twice_penalty);
}

/* The criterion may have two peaks, so the updates start from the best of a coarse grid over the whole range. */
static double best_log_ratio(const hz_spectrum *spectrum, double lowest, double highest) {
    double best = fmin(fmax(0, lowest), highest), most = hz_spectrum_gain(spectrum, best);
    for (int steps = 0; highest - steps >= lowest; steps++) {
        double gain = hz_spectrum_gain(spectrum, highest - steps);
        if (gain > most) most = gain, best = highest - steps;
    }
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        double last = best;
        best = fmin(fmax(fellner_schall(spectrum, best), lowest), highest);
        if (fabs(best - last) < 1e-9) break;
    }
    return best;
}

/* The log ratio to move by. `moved` is how far this kappa has come since the pass. Between straight lines a move
 * changes nothing, so that part of it does not count against `trusted`. */
static double trusted_log_ratio(const hz_spectrum *spectrum, size_t penalty, double moved, double trusted) {
    hz_log_kappa_range range = hz_log_kappa_range_of(spectrum->fitter, penalty);
    double bend = hz_spectrum_straightening(spectrum);
    double highest = fmax(fmin(bend + STRAIGHT, range.highest), range.lowest);
    double best = best_log_ratio(spectrum, range.lowest, highest);
    if (best < 0) return fmax(best, fmin(-moved, bend) - trusted);
    return trusted - moved > bend ? best : fmin(best, trusted - moved);
}

/* All kappas move at once, each to its best value given the others. Returns the sum of their gains. */
static double update_all(hz_spectrum *spectrum, double tolerance, double trusted, double *moved) {
    hz_fitter *fitter = spectrum->fitter;
    double total = 0;
    for (size_t k = 0; k < fitter->penalties.count; k++) {
        if (!isnan(fitter->wanted[k]) || !hz_spectrum_set(spectrum, k)) continue;
        double log_ratio = trusted_log_ratio(spectrum, k, moved[k], trusted);
        double gain = fabs(hz_spectrum_gain(spectrum, log_ratio));
        if (!(gain > tolerance)) continue;
        fitter->kappas[k] *= exp(log_ratio);
        moved[k] += log_ratio;
        total += gain;
    }
    return total;
}

hz_status hz_marginal_update_kappas(hz_fitter *fitter, double tolerance, bool *changed) {
    int64_t made = HZ_MARGINAL_UPDATES - fitter->progress.kappa_updates;
    double shrunk = pow(SHRINKAGE, fmax((double)(made - FULL_UPDATES), 0));
    double *moved = HZ_NEW(double, fitter->penalties.count);
    hz_spectrum spectrum;
    bool ready = hz_spectrum_init(&spectrum, fitter) && moved;
    *changed = false;
    /* Curves interact little, so another round pays only after a large gain. */
    for (int round = 0; ready && round < MOST_ROUNDS; round++) {
        double gain = update_all(&spectrum, tolerance / (shrunk * shrunk), TRUSTED * shrunk, moved);
        *changed |= gain > 0;
        if (gain == 0 || !hz_step_solve(fitter, 0) || gain < 1) break;
    }
    hz_spectrum_clear(&spectrum);
    free(moved);
    return ready ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
}

/* log|R|+ over a curve's free coefficients, and its rank. With L the columns of R's root that belong to them, it is the
 * determinant of the smaller of L L' and L'L. */
static double log_pseudodeterminant(const hz_penalty_block *block, const bool *held, double *work, size_t *rank) {
    size_t size = 0;
    for (size_t j = 0; j < block->size; j++) size += !held[j];
    *rank = hz_smaller(block->rank, size);
    double *vectors = work, *gram = work + block->rank * size, total = 0;
    for (size_t j = 0, a = 0; j < block->size; a += !held[j++])
        for (size_t i = 0; i < block->rank && !held[j]; i++)
            vectors[*rank == size ? a * block->rank + i : i * size + a] = block->root[i * block->size + j];
    size_t length = hz_larger(block->rank, size);
    for (size_t a = 0; a < *rank; a++)
        for (size_t b = 0; b < *rank; b++)
            gram[a * *rank + b] = hz_dot(vectors + a * length, vectors + b * length, length);
    if (hz_dense_factor(gram, *rank) != HZ_NONE) return NAN;
    for (size_t a = 0; a < *rank; a++) total += 2 * log(gram[a * (*rank + 1)]);
    return total;
}

hz_status hz_marginal_loglik(hz_fitter *fitter, double *marginal) {
    const hz_penalties *penalties = &fitter->penalties;
    const hz_layout *layout = fitter->problem.layout;
    size_t size = fitter->problem.size;
    *marginal = NAN;
    if (!hz_is_penalized(layout)) return HZ_OK;
    double *work = HZ_NEW(double, hz_larger(size, 2 * penalties->largest * penalties->largest));
    if (!work) return HZ_NO_MEMORY(&fitter->context->error);
    double dispersion = hz_fitter_dispersion(fitter), flat = 0;
    for (size_t j = 0; j < size; j++) work[j] = fitter->here.parameters[j] + fitter->step.change[j];
    double total = (hz_step_loglik(fitter) - hz_penalties_value(penalties, fitter->local_kappas, work)) / dispersion;
    total += hz_coefficient_prior_constant(&fitter->problem.prior);
    hz_matrix_diagonal(fitter->factor, work);
    for (size_t j = 0; j < size; j++) {
        total -= log(work[j]);
        flat += !fitter->step.held[j];
    }
    for (size_t k = 0; k < penalties->count; k++) {
        if (fitter->local_kappas[k] == 0) continue;
        size_t rank;
        total +=
            log_pseudodeterminant(&penalties->items[k], fitter->step.held + penalties->items[k].first, work, &rank) / 2;
        total += (double)rank * log(2 * fitter->local_kappas[k]) / 2;
        flat -= (double)rank;
    }
    for (size_t r = 0; r < layout->random_effect_count; r++) {
        total += (double)layout->random_effects[r].level_count * log(penalties->precisions[r]) / 2;
        flat -= (double)layout->random_effects[r].level_count;
    }
    *marginal = total + flat * log(2 * M_PI * dispersion) / 2;
    free(work);
    return HZ_OK;
}
