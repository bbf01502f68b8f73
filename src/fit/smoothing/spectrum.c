#include "fit/smoothing/spectrum.h"

#include "linalg/dense.h"
#include "linalg/reduced.h"

#include <float.h>
#include <math.h>
#include <string.h>

bool hz_spectrum_init(hz_spectrum *spectrum, hz_fitter *fitter) {
    size_t largest = fitter->penalties.largest, size = hz_reduced_size(fitter->factor);
    *spectrum = (hz_spectrum){.fitter = fitter,
                              .indices = HZ_NEW(size_t, largest),
                              .information = HZ_NEW(double, largest),
                              .penalty = HZ_NEW(double, largest),
                              .coordinates = HZ_NEW(double, largest),
                              .basis = HZ_NEW(double, (largest * largest)),
                              .profiled = HZ_NEW(double, (largest * largest)),
                              .observed = HZ_NEW(double, (largest * largest)),
                              .responses = HZ_NEW(double, (largest * size)),
                              .columns = HZ_NEW(double, (largest * size)),
                              .work = HZ_NEW(double, (largest + 2) * largest)};
    return spectrum->indices && spectrum->information && spectrum->penalty && spectrum->coordinates &&
           spectrum->basis && spectrum->profiled && spectrum->observed && spectrum->responses && spectrum->columns &&
           spectrum->work;
}

void hz_spectrum_clear(hz_spectrum *spectrum) {
    free(spectrum->indices);
    free(spectrum->information);
    free(spectrum->penalty);
    free(spectrum->coordinates);
    free(spectrum->basis);
    free(spectrum->profiled);
    free(spectrum->observed);
    free(spectrum->responses);
    free(spectrum->columns);
    free(spectrum->work);
}

/* E: the unit vectors of the free coefficients. */
static double *unit_columns(const hz_spectrum *spectrum) {
    size_t length = hz_reduced_size(spectrum->fitter->factor);
    memset(spectrum->columns, 0, spectrum->size * length * sizeof *spectrum->columns);
    for (size_t a = 0; a < spectrum->size; a++) spectrum->columns[a * length + spectrum->indices[a]] = 1;
    return spectrum->columns;
}

/* W = H^-1 E (E'H^-1 E)^-1, the regression of all parameters on the curve. */
static bool find_responses(hz_spectrum *spectrum) {
    size_t size = spectrum->size, length = hz_reduced_size(spectrum->fitter->factor);
    double *solved = unit_columns(spectrum), *own = spectrum->work;
    hz_reduced_solve(spectrum->fitter->factor, solved, size);
    for (size_t a = 0; a < size; a++) {
        for (size_t j = 0; j < length; j++) spectrum->responses[j * size + a] = solved[a * length + j];
        for (size_t b = 0; b < size; b++) own[a * size + b] = solved[a * length + spectrum->indices[b]];
    }
    if (hz_dense_factor(own, size) != HZ_NONE) return false;
    hz_dense_solve(own, size, spectrum->responses, length);
    for (size_t a = 0; a < size; a++)
        for (size_t b = 0; b < size; b++) spectrum->responses[spectrum->indices[a] * size + b] = a == b;
    return true;
}

/* P = E'I W. It also equals (E'H^-1 E)^-1 - S, but that difference is lost in rounding under a large kappa. */
static void profile_information(hz_spectrum *spectrum, double *profiled) {
    size_t size = spectrum->size, length = hz_reduced_size(spectrum->fitter->factor);
    double *columns = unit_columns(spectrum);
    hz_reduced_multiply(spectrum->fitter->here.information, spectrum->fitter->factor, columns, size);
    memset(profiled, 0, size * size * sizeof *profiled);
    for (size_t a = 0; a < size; a++)
        for (size_t j = 0; j < length; j++)
            for (size_t b = 0; b < size; b++)
                profiled[a * size + b] += columns[a * length + j] * spectrum->responses[j * size + b];
}

/* Observed information is noisy in the directions that few events bear on, and may be negative there, or next to zero
 * beside a score that is not: the model would then promise any gain from a rougher curve. So, on the scale of the log
 * intensity, each eigenvalue is replaced by its magnitude, and raised to that of the score along its eigenvector. A
 * Poisson count has that much, its score being observed - expected and its information the larger of them at most. */
static bool make_semidefinite(const hz_spectrum *spectrum, const double *score, double *profiled) {
    size_t size = spectrum->size;
    const double *sensitivity = spectrum->fitter->problem.sensitivity, *observed = spectrum->observed;
    double *vectors = spectrum->work, *values = spectrum->information;
    for (size_t a = 0; a < size; a++)
        for (size_t b = 0; b < size; b++)
            vectors[a * size + b] = (observed[a * size + b] + observed[b * size + a]) /
                                    (2 * sensitivity[spectrum->indices[a]] * sensitivity[spectrum->indices[b]]);
    if (!hz_dense_eigen(vectors, size, values)) return false;
    memset(profiled, 0, size * size * sizeof *profiled);
    for (size_t i = 0; i < size; i++) {
        double *vector = vectors + i * size, along = 0;
        for (size_t a = 0; a < size; a++) {
            along += vector[a] * score[a] / sensitivity[spectrum->indices[a]];
            vector[a] *= sensitivity[spectrum->indices[a]];
        }
        double value = fmax(fabs(values[i]), fabs(along));
        for (size_t a = 0; a < size; a++)
            for (size_t b = 0; b < size; b++) profiled[a * size + b] += value * vector[a] * vector[b];
    }
    return true;
}

/* S x, which at the end of the step is also the score of the log-likelihood. */
static void penalty_gradient(const hz_spectrum *spectrum, size_t penalty, double *gradient) {
    const hz_fitter *fitter = spectrum->fitter;
    const hz_penalty_block *block = &fitter->penalties.items[penalty];
    double *curve = spectrum->work, *whole = memset(spectrum->coordinates, 0, block->size * sizeof *whole);
    for (size_t i = 0; i < block->size; i++)
        curve[i] = fitter->here.parameters[block->first + i] + fitter->step.change[block->first + i];
    hz_penalty_block_add_gradient(block, fitter->local_kappas[penalty], curve, whole);
    for (size_t a = 0; a < spectrum->size; a++) gradient[a] = whole[spectrum->indices[a] - block->first];
}

/* t'S t, as a sum of squares. */
static double penalty_form(const hz_spectrum *spectrum, size_t penalty, const double *vector) {
    const hz_penalty_block *block = &spectrum->fitter->penalties.items[penalty];
    double total = 0;
    for (const double *row = block->root; row < block->root + block->rank * block->size; row += block->size) {
        double product = 0;
        for (size_t a = 0; a < spectrum->size; a++) product += row[spectrum->indices[a] - block->first] * vector[a];
        total += product * product;
    }
    return 2 * spectrum->fitter->local_kappas[penalty] * total;
}

/* Solves P t = d (P + S) t. The unpenalized directions have d = 1, and so come last. */
static bool diagonalize(hz_spectrum *spectrum, size_t penalty, const double *gradient) {
    const hz_penalty_block *block = &spectrum->fitter->penalties.items[penalty];
    size_t size = spectrum->size;
    double *penalized = spectrum->work;
    memcpy(spectrum->basis, spectrum->profiled, size * size * sizeof *spectrum->basis);
    for (size_t a = 0; a < size; a++) {
        const double *row = block->matrix + (spectrum->indices[a] - block->first) * block->size;
        for (size_t b = 0; b < size; b++)
            penalized[a * size + b] = spectrum->basis[a * size + b] + 2 * spectrum->fitter->local_kappas[penalty] *
                                                                          row[spectrum->indices[b] - block->first];
    }
    if (!hz_dense_generalized_eigen(spectrum->basis, penalized, size, spectrum->information)) return false;
    for (size_t i = 0; i < spectrum->rank; i++) {
        const double *vector = spectrum->basis + i * size;
        spectrum->information[i] = fmax(spectrum->information[i], DBL_EPSILON * DBL_EPSILON);
        spectrum->penalty[i] = penalty_form(spectrum, penalty, vector);
        if (!(spectrum->penalty[i] > 0)) return false;
        spectrum->coordinates[i] = hz_dot(vector, gradient, size) / spectrum->penalty[i];
    }
    return true;
}

bool hz_spectrum_set(hz_spectrum *spectrum, size_t penalty) {
    const hz_fitter *fitter = spectrum->fitter;
    const hz_penalty_block *block = &fitter->penalties.items[penalty];
    spectrum->size = 0;
    for (size_t j = block->first; j < block->first + block->size; j++)
        if (!fitter->step.held[j]) spectrum->indices[spectrum->size++] = j;
    spectrum->rank = hz_smaller(block->rank, spectrum->size);
    spectrum->dispersion = hz_fitter_dispersion(fitter);
    if (spectrum->rank == 0 || !find_responses(spectrum)) return false;
    double *gradient = spectrum->work + (block->size + 1) * block->size;
    profile_information(spectrum, spectrum->observed);
    penalty_gradient(spectrum, penalty, gradient);
    return make_semidefinite(spectrum, gradient, spectrum->profiled) && diagonalize(spectrum, penalty, gradient);
}

void hz_spectrum_response(const hz_spectrum *spectrum, const double *curve, double *change) {
    const hz_fitter *fitter = spectrum->fitter;
    for (size_t j = 0; j < hz_reduced_size(fitter->factor); j++)
        change[j] = hz_dot(spectrum->responses + j * spectrum->size, curve, spectrum->size);
    hz_reduced_extend(fitter->factor, change);
    hz_change_to_working(&fitter->penalties, fitter->here.parameters, change);
}

double hz_spectrum_gain(const hz_spectrum *spectrum, double log_ratio) {
    double ratio = exp(log_ratio), total = 0;
    for (size_t i = 0; i < spectrum->rank; i++) {
        double d = spectrum->information[i], s = spectrum->penalty[i], x = spectrum->coordinates[i];
        total += s * x * x * (ratio - 1) / (spectrum->dispersion * (d + ratio * s)) + log((d / ratio + s) / (d + s));
    }
    return -total / 2;
}

double hz_spectrum_straightening(const hz_spectrum *spectrum) {
    double largest = 0;
    for (size_t i = 0; i < spectrum->rank; i++)
        largest = fmax(largest, spectrum->information[i] / spectrum->penalty[i]);
    return log(largest);
}
