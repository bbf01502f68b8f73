/* A block's derivatives in the spline coefficients c_kj and the regressors, and the chain rule to local parameters. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_BLOCK_SUMS_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_BLOCK_SUMS_H

#include "likelihood/illness_death/kernel_model.h"
#include "likelihood/simd.h"

enum { TILE = 4 }; /* sums are added this many at a time, so every row has room for zeros past its end */
enum { PAIR_MOMENTS = 2 * QUARTIC - 1, MIXED_MOMENTS = QUARTIC + CUBIC - 1 };

/* The means in equation (18) are polynomials on a span, so they are summed as moments of x and mapped to the c_kj
 * once a block. Arrays are [power][transition or pair of them]. */
typedef struct hz_span_sums {

    double pairs[PAIR_MOMENTS][2 * TILE]; /* s_k s_l P_m, in the order of a lower triangle */
    double falling_ill[MIXED_MOMENTS][TILE], dying_healthy[MIXED_MOMENTS][TILE]; /* s_k O_m; and its like for 02 */
} hz_span_sums;

/* The variables are the c_kj, then a dummy whose row and column hold the gradient, then the regressors. Entry [a][b]
 * of `square` counts towards both second derivatives (a, b) and (b, a), so a diagonal entry holds half of its own;
 * but among the regressors each entry with a <= b holds the whole, and the others are ignored. */
typedef struct hz_block_sums {
    size_t gradient, variables, stride; /* `gradient` is the dummy's index, and so the number of c_kj */
    double *square;
    hz_span_sums *spans;
    double *dying_ill;   /* [span][c_kj][CUBIC]: r_12 / W * dI/dc_kj * x(T)^m */
    double *cumulatives; /* [span][k][QUARTIC][transition_stride]: +-r_k x^m of (11), alone and times each z */
    size_t transition_stride;
    double *scratch; /* as large as the square */
} hz_block_sums;

/* Lays the sums over `space`, which may be NULL. Returns how many numbers they take. */
size_t HZ_SIMD_NAME(hz_lay_out_sums)(const hz_kernel_model *model, double *space, hz_block_sums *sums);

/* Fills the gradient and Hessian of `evaluation`, and zeroes the sums. */
void HZ_SIMD_NAME(hz_sums_to_parameters)(const hz_kernel_model *model, const hz_block_sums *sums,
                                         hz_evaluation *evaluation);

HZ_INLINE double *hz_sum_at(const hz_block_sums *sums, size_t row, size_t column) {
    return sums->square + row * sums->stride + column;
}

HZ_INLINE size_t hz_regressor_variable(const hz_block_sums *sums, size_t regressor) {
    return sums->gradient + 1 + regressor;
}

HZ_INLINE double *hz_cumulatives_at(const hz_block_sums *sums, size_t span, size_t transition) {
    return sums->cumulatives + (span * TRANSITIONS + transition) * QUARTIC * sums->transition_stride;
}

#endif
