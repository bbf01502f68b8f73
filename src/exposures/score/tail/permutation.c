#include "exposures/score/tail/permutation.h"

#include "exposures/score/submatrix.h"
#include "linalg/dense.h"

#include <math.h>

/* A transition is informative with this many events' worth of information, at the subjects' mean weight. */
static const double LEAST_INFORMATION = 0.01;
/* An exposure differs by more than chance beyond this many standard deviations. */
static const double CHANCE = 3;

/* a' M a, for the pairs of a row of `squares`. */
static double pair_form(const double *direction, const float *pairs, size_t size) {
    double sum = 0;
    for (size_t k = 0; k < size; k++)
        for (size_t j = 0; j <= k; j++) sum += (j == k ? 1 : 2) * direction[k] * direction[j] * *pairs++;
    return sum;
}

/* Rows hold weighted values, so one that stands for several subjects is divided by their number. */
static double set_means(hz_permutation *permutation) {
    const hz_null_fit *null = permutation->null;
    size_t count = null->transitions;
    double total = 0, means[HZ_MAX_TRANSITIONS] = {0};
    for (size_t row = 0; row < null->rows; row++) {
        const float *values = null->squares + row * null->square_width;
        double frequency = null->frequencies[row];
        total += frequency;
        for (size_t k = 0; frequency > 0 && k < count; k++) {
            means[k] += values[k];
            for (size_t j = 0; j < count; j++) {
                permutation->information[k * count + j] += values[count + hz_pair(k, j)];
                permutation->covariance[k * count + j] += (double)values[k] * values[j] / frequency;
            }
        }
    }
    for (size_t i = 0; i < count * count; i++) {
        permutation->information[i] /= total;
        permutation->covariance[i] = (permutation->covariance[i] - means[i / count] * means[i % count] / total) / total;
    }
    return total;
}

/* Each transition must add information to those before it. */
static void find_informative(hz_permutation *permutation, double total, double *factor) {
    size_t count = permutation->null->transitions;
    bool *informative = permutation->informative;
    for (size_t k = 0; k < count; k++) {
        informative[k] = true;
        informative[k] = hz_submatrix_factor(permutation->covariance, informative, count, factor) &&
                         hz_submatrix_factor(permutation->information, informative, count, factor) &&
                         total * pow(factor[k * count + k], 2) > LEAST_INFORMATION * permutation->null->mean_weight;
    }
}

/* `residuals` and `exposures` are scratch, by row. */
static void describe(const hz_null_fit *null, double total, double *residuals, double *exposures,
                     hz_contrast *contrast) {
    size_t count = null->transitions;
    double information = 0, information_squares = 0, mean = 0, exposure = 0, squares = 0, products = 0;
    for (size_t row = 0; row < null->rows; row++) {
        const float *values = null->squares + row * null->square_width;
        double frequency = null->frequencies[row];
        residuals[row] = exposures[row] = 0;
        if (frequency == 0) continue;
        for (size_t k = 0; k < count; k++) residuals[row] += contrast->direction[k] * values[k] / frequency;
        double own = pair_form(contrast->direction, values + count, count) / frequency;
        exposures[row] = null->robust ? residuals[row] * residuals[row] : own;
        information += frequency * own;
        information_squares += frequency * own * own;
        mean += frequency * residuals[row] / total;
        exposure += frequency * exposures[row] / total;
    }
    hz_tabulate_residuals(residuals, null->frequencies, null->rows, &contrast->residuals);
    for (size_t row = 0; row < null->rows; row++) {
        squares += null->frequencies[row] * (exposures[row] - exposure) * (exposures[row] - exposure);
        products += null->frequencies[row] * (exposures[row] - exposure) * (residuals[row] - mean);
    }
    contrast->slope = products / total / contrast->residuals.variance;
    contrast->exposure_mean = exposure - contrast->slope * mean;
    contrast->exposure_variance = fmax(squares - contrast->slope * products, 0) / total;
    contrast->effective_subjects = information * information / information_squares;
}

/* The efficient directions are the rows of the inverse of the mean W. The components' are those of L^-1, where L L' is
 * the covariance of r. */
static void set_directions(hz_permutation *permutation, double *matrix) {
    size_t count = permutation->null->transitions;
    (void)hz_submatrix_invert(permutation->information, permutation->informative, count, matrix);
    for (size_t k = 0; k < count; k++)
        memcpy(permutation->efficient[k].direction, matrix + k * count, count * sizeof *matrix);
    (void)hz_submatrix_factor(permutation->covariance, permutation->informative, count, matrix);
    for (size_t j = 0; j < count; j++) {
        double column[HZ_MAX_TRANSITIONS] = {0};
        column[j] = 1;
        hz_submatrix_whiten(matrix, permutation->informative, count, column);
        for (size_t k = 0; k < count; k++) permutation->components[k].direction[j] = column[k];
    }
}

bool hz_permutation_init(hz_permutation *permutation, const hz_null_fit *null) {
    size_t count = null->transitions, square = count * count;
    *permutation = (hz_permutation){.null = null,
                                    .informative = HZ_NEW(bool, count),
                                    .information = HZ_NEW(double, 4 * square),
                                    .efficient = HZ_NEW(hz_contrast, 2 * count)};
    double *scratch = HZ_NEW(double, hz_larger(2 * null->rows, square));
    bool allocated = permutation->informative && permutation->information && permutation->efficient && scratch;
    if (allocated) {
        permutation->covariance = permutation->information + square;
        permutation->components = permutation->efficient + count;
        for (size_t c = 0; c < 2 * count; c++)
            permutation->efficient[c].direction = permutation->covariance + square + c * count;
        double total = set_means(permutation);
        find_informative(permutation, total, scratch);
        set_directions(permutation, scratch);
        for (size_t c = 0; c < 2 * count; c++)
            if (permutation->informative[c % count])
                describe(null, total, scratch, scratch + null->rows, &permutation->efficient[c]);
    }
    free(scratch);
    return allocated;
}

void hz_permutation_clear(hz_permutation *permutation) {
    free(permutation->informative);
    free(permutation->information);
    free(permutation->efficient);
    *permutation = (hz_permutation){0};
}

double hz_permutation_z(const hz_contrast *contrast, const hz_score_moments *moments, size_t transitions,
                        double squares) {
    return hz_dot(contrast->direction, moments->score, transitions) / sqrt(squares * contrast->residuals.variance);
}

static double contrast_form(const hz_null_fit *null, const hz_contrast *contrast, const double *matrix) {
    return hz_bilinear_form(contrast->direction, matrix, contrast->direction, null->transitions);
}

double hz_excess_exposure(const hz_null_fit *null, const hz_contrast *contrast, const hz_score_moments *moments,
                          const hz_multiplier_distribution *multipliers) {
    double own = contrast_form(null, contrast, null->robust ? moments->outer_products : moments->information) -
                 contrast->slope * hz_dot(contrast->direction, moments->squared_score, null->transitions);
    double expected = hz_multiplier_power_sum(multipliers, 2) * contrast->exposure_mean;
    double deviation = sqrt(hz_multiplier_power_sum(multipliers, 4) * contrast->exposure_variance);
    return own > 0 && expected > 0 && fabs(own - expected) > CHANCE * deviation ? own / expected : 1;
}

/* By chance, p parameters explain a share of at most p / n among n subjects; twice that is taken as more. */
double hz_adjusted_share(const hz_null_fit *null, const hz_contrast *contrast, const hz_score_moments *moments) {
    double whole = contrast_form(null, contrast, moments->information);
    double explained = contrast_form(null, contrast, moments->explained) / whole;
    if (!null->clustered && !(explained > 2 * null->edf / contrast->effective_subjects)) return 1;
    double share = null->robust ? contrast_form(null, contrast, moments->meat) /
                                      contrast_form(null, contrast, moments->outer_products)
                                : 1 - explained;
    return share > 0 && isfinite(share) ? share : 1;
}
