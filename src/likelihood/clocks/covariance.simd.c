#include "likelihood/clocks/covariance.h"

/* With U = p X' / 2 + Y, the products are U X'^T + X' U^T. */
void hz_add_piece_products(hz_window_derivatives *window, const hz_nodes *probabilities) {
    hz_nodes *restrict exponents = window->exponents, *restrict factors = window->factors;
    size_t count = window->count;
    for (size_t j = 0; j < count; j++) {
        hz_lanes *restrict row = hz_pair_row(window, j);
        hz_nodes exponent = exponents[j], half = 0.5 * *probabilities * exponent, own = factors[j] += half;
        window->means[j] += hz_nodes_fold(own + half);
        if (j < window->paired) {
            for (size_t k = 0; k < j; k++) row[k] += hz_nodes_fold(own * exponents[k] + exponent * factors[k]);
            row[j] += hz_nodes_fold(own * exponent);
        } else {
            for (size_t k = 0; k < j; k++) row[k] = hz_nodes_fold(own * exponents[k] + exponent * factors[k]);
            row[j] = hz_nodes_fold(own * exponent);
        }
    }
    window->paired = count;
    for (size_t j = 0; j < count; j++) {
        exponents[j] = hz_at_all_nodes(window->later[j]);
        factors[j] = (hz_nodes){0};
    }
}

/* Both arrays have room for four more. */
static void sum_lanes(hz_lanes *vectors, size_t count, double *sums) {
    for (size_t i = count; i < count + 4; i++) vectors[i] = (hz_lanes){0};
    for (size_t i = 0; i < count; i += 4) {
        memset(sums + i, 0, 4 * sizeof *sums);
        hz_add_lane_sums(sums + i, vectors + i);
    }
}

void hz_finish_covariance(hz_spell_workspace *work) {
    hz_window_derivatives *window = &work->window;
    size_t count = window->count, paired = window->paired * (window->paired + 1) / 2;
    double *means = window->sums, *pairs = means + count + 4;
    sum_lanes(window->means, count, means);
    sum_lanes(window->pairs, paired, pairs);
    memset(pairs + paired, 0, (count * (count + 1) / 2 - paired) * sizeof *pairs);
    for (size_t j = 0; j < count; pairs += ++j) {
        size_t key = window->keys[j];
        for (size_t k = 0; k < j; k++) hz_add_to_pair(work, key, window->keys[k], pairs[k] - means[j] * means[k]);
        hz_add_to_pair(work, key, key, pairs[j] - means[j] * means[j] / 2);
        window->directions[key] = HZ_NONE;
    }
    window->count = window->paired = 0;
}
