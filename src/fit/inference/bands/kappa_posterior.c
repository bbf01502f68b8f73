#include "fit/inference/bands/kappa_posterior.h"

#include "fit/smoothing/kappa.h"
#include "linalg/dense.h"

#include <math.h>
#include <string.h>

/* The trapezoidal rule in log kappa: its spacing, and how far it goes below the kappa in force or the point of
 * straightening, whichever is lower, and above that point. The lower end matters only where the data bear on fewer than
 * four penalized directions, and the mean square would be infinite. */
static const double SPACING = 0.125, BELOW = 8, ABOVE = 16;

double hz_kappa_prior_end(const hz_spectrum *spectrum, size_t penalty) {
    return fmax(fmin(hz_spectrum_straightening(spectrum), 0) - BELOW,
                fmin(hz_log_kappa_range_of(spectrum->fitter, penalty).lowest, 0));
}

/* The prior's density in log kappa is proportional to kappa^(-1/2). */
static double log_posterior(const hz_spectrum *spectrum, double log_ratio) {
    return hz_spectrum_gain(spectrum, log_ratio) - log_ratio / 2;
}

/* The mean square about the estimate, less the variance at the kappa in force, in the spectrum's basis. */
static void excess_mean_square(const hz_spectrum *spectrum, size_t penalty, double *shifts, double *excess) {
    size_t rank = spectrum->rank;
    double bend = hz_spectrum_straightening(spectrum), peak = -INFINITY, total = 0;
    double lowest = hz_kappa_prior_end(spectrum, penalty);
    int nodes = (int)((fmax(bend, 0) + ABOVE - lowest) / SPACING);
    for (int node = 0; node <= nodes; node++) peak = fmax(peak, log_posterior(spectrum, lowest + node * SPACING));
    memset(excess, 0, rank * rank * sizeof *excess);
    for (int node = 0; node <= nodes; node++) {
        double ratio = exp(lowest + node * SPACING), weight = exp(log_posterior(spectrum, log(ratio)) - peak);
        total += weight;
        for (size_t i = 0; i < rank; i++) {
            double change = 1 / (spectrum->information[i] + ratio * spectrum->penalty[i]) - 1;
            shifts[i] = spectrum->coordinates[i] * change;
            excess[i * rank + i] += weight * spectrum->dispersion * change;
        }
        for (size_t i = 0; i < rank; i++)
            for (size_t j = 0; j < rank; j++) excess[i * rank + j] += weight * shifts[i] * shifts[j];
    }
    for (size_t i = 0; i < rank * rank; i++) excess[i] /= total;
}

/* Adds value * m m', m being the change of the working parameters along a combination of the basis vectors. */
static void add_direction(const hz_spectrum *spectrum, const double *combination, double value, double *curve,
                          double *variance) {
    const hz_fitter *fitter = spectrum->fitter;
    size_t size = spectrum->size, dense = fitter->problem.layout->dense_count;
    double *change = fitter->work;
    memset(curve, 0, size * sizeof *curve);
    for (size_t i = 0; i < spectrum->rank; i++)
        for (size_t a = 0; a < size; a++) curve[a] += combination[i] * spectrum->basis[i * size + a];
    hz_spectrum_response(spectrum, curve, change);
    for (size_t i = 0; i < dense; i++)
        for (size_t j = 0; j < dense; j++) variance[i * dense + j] += value * (change[i] * change[j]);
}

bool hz_add_one_kappa_posterior(const hz_spectrum *spectrum, size_t penalty, double *variance) {
    size_t size = spectrum->size, rank = spectrum->rank;
    double *values = HZ_NEW(double, (size + 2) * size);
    if (!values) return false;
    double *curve = values + size, *excess = curve + size;
    excess_mean_square(spectrum, penalty, values, excess);
    bool ready = hz_dense_eigen(excess, rank, values);
    for (size_t i = 0; ready && i < rank; i++)
        if (values[i] > 0) add_direction(spectrum, excess + i * rank, values[i], curve, variance);
    free(values);
    return ready;
}

hz_status hz_add_kappa_posterior(hz_fitter *fitter, double *variance) {
    hz_spectrum spectrum;
    bool ready = hz_spectrum_init(&spectrum, fitter);
    for (size_t k = 0; ready && k < fitter->penalties.count; k++)
        if (fitter->chosen[k] && hz_spectrum_set(&spectrum, k))
            ready = hz_add_one_kappa_posterior(&spectrum, k, variance);
    hz_spectrum_clear(&spectrum);
    return ready ? HZ_OK : HZ_NO_MEMORY(&fitter->context->error);
}
