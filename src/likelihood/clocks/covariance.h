/* The part of a spell's Hessian that comes from products of first derivatives: equation (4). */
#ifndef HZ_LIKELIHOOD_CLOCKS_COVARIANCE_H
#define HZ_LIKELIHOOD_CLOCKS_COVARIANCE_H

#include "likelihood/clocks/workspace.h"

/* For the directions j to j + 3, where j is a multiple of 4: [k][4] for each direction k up to j + 3. */
HZ_INLINE double *hz_pair_sums(const hz_window_derivatives *window, size_t j) {
    return window->pairs + j * (j + 4) / 2;
}

/* Opens a direction if the key has none yet. */
HZ_INLINE size_t hz_direction_of(hz_window_derivatives *window, size_t key) {
    if (window->directions[key] != HZ_NONE) return window->directions[key];
    size_t direction = window->directions[key] = window->count++;
    window->keys[direction] = key;
    window->later[direction] = 0;
    window->exponents[direction] = window->factors[direction] = (hz_nodes){0};
    return direction;
}

/* Comes before any other direction of a spell is opened. */
HZ_INLINE void hz_open_intercepts(hz_spell_workspace *work, const uint8_t *transitions, size_t count) {
    for (size_t i = 0; i < count; i++) (void)hz_direction_of(&work->window, work->layout->local_count + transitions[i]);
    work->window.intercept_count = work->window.count;
}

#define hz_add_piece_products HZ_SIMD_NAME(hz_add_piece_products)
#define hz_finish_covariance HZ_SIMD_NAME(hz_finish_covariance)

/* Adds the products over the current piece, whose nodes have these posterior probabilities. */
void hz_add_piece_products(hz_window_derivatives *window, const hz_nodes *probabilities);

/* Subtracts the square of the mean, adds the result to the subject's Hessian, and closes all directions. */
void hz_finish_covariance(hz_spell_workspace *work);

#endif
