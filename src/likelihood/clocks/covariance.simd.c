#include "likelihood/clocks/covariance.h"

/* With U = p X' / 2 + Y, the products are U X'^T + X' U^T. */
void hz_add_piece_products(hz_window_derivatives *window, const hz_nodes *probabilities) {
    hz_nodes *restrict exponents = window->exponents, *restrict factors = window->factors,
                       halves = 0.5 * *probabilities;
    size_t count = window->count;
    for (size_t j = count; j % 4 != 0; j++) exponents[j] = factors[j] = (hz_nodes){0};
    for (size_t j = 0; j < count; j += 4) {
        hz_nodes exponent[4], factor[4];
        hz_lanes products[4];
        for (size_t r = 0; r < 4; r++) {
            exponent[r] = exponents[j + r];
            factor[r] = factors[j + r] += halves * exponent[r];
            products[r] = hz_nodes_fold(factor[r] + halves * exponent[r]);
        }
        hz_add_lane_sums(window->means + j, products);
        double *sums = hz_pair_sums(window, j);
        for (size_t k = 0, end = hz_smaller(j + 4, count); k < end; k++) {
            for (size_t r = 0; r < 4; r++)
                products[r] = hz_nodes_fold(factor[r] * exponents[k] + exponent[r] * factors[k]);
            hz_add_lane_sums(sums + 4 * k, products);
        }
    }
}

void hz_finish_covariance(hz_spell_workspace *work) {
    hz_window_derivatives *window = &work->window;
    const size_t *restrict keys = window->keys, count = window->count, intercepts = window->intercept_count;
    const size_t stride = work->stride;
    const double *restrict means = window->means, weight = work->weight;
    double *hessian = work->hessian;
    for (size_t j = 0; j < count; j++) {
        const double *restrict pairs = hz_pair_sums(window, j - j % 4) + j % 4, mean = means[j];
        double *row = hessian + keys[j] * stride, own = (pairs[4 * j] - mean * mean) / 2;
        window->directions[keys[j]] = HZ_NONE;
        if (j < intercepts) {
            for (size_t k = 0; k < j; k++) hz_add_to_pair(work, keys[j], keys[k], pairs[4 * k] - mean * means[k]);
            hz_add_to_pair(work, keys[j], keys[j], own);
            continue;
        }
        for (size_t k = 0; k < intercepts; k++) hessian[keys[k] * stride + keys[j]] += pairs[4 * k] - mean * means[k];
        for (size_t k = intercepts; k < j; k++) row[keys[k]] += weight * (pairs[4 * k] - mean * means[k]);
        row[keys[j]] += weight * own;
    }
    size_t padded = (count + 3) / 4 * 4;
    memset(window->pairs, 0, padded * (padded + 4) / 2 * sizeof(double));
    memset(window->means, 0, padded * sizeof(double));
    window->count = 0;
}
