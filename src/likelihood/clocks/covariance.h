/* The part of a spell's Hessian that comes from products of first derivatives: equation (4). */
#ifndef HZ_LIKELIHOOD_CLOCKS_COVARIANCE_H
#define HZ_LIKELIHOOD_CLOCKS_COVARIANCE_H

#include "likelihood/clocks/workspace.h"

HZ_INLINE hz_lanes *hz_pair_row(const hz_window_derivatives *window, size_t direction) {
    return window->pairs + direction * (direction + 1) / 2;
}

/* Opens a direction if the key has none yet. */
HZ_INLINE size_t hz_direction_of(hz_window_derivatives *window, size_t key) {
    if (window->directions[key] != HZ_NONE) return window->directions[key];
    size_t direction = window->directions[key] = window->count++;
    window->keys[direction] = key;
    window->later[direction] = 0;
    window->exponents[direction] = window->factors[direction] = (hz_nodes){0};
    window->means[direction] = (hz_lanes){0};
    return direction;
}

#define hz_add_piece_products HZ_SIMD_NAME(hz_add_piece_products)
#define hz_finish_covariance HZ_SIMD_NAME(hz_finish_covariance)

/* Adds the products over the current piece, whose nodes have these posterior probabilities, and readies the
 * derivatives for the piece before it. */
void hz_add_piece_products(hz_window_derivatives *window, const hz_nodes *probabilities);

/* Subtracts the square of the mean, adds the result to the subject's Hessian, and closes all directions. */
void hz_finish_covariance(hz_spell_workspace *work);

#endif
