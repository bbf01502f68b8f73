/* Derivatives are taken in directions: the baseline parameters and time-dependent slots that a batch touches, and one
 * for all that is constant in a transition's linear predictor. The chain rule takes them to parameters at the end. */
#ifndef HZ_LIKELIHOOD_GENERAL_DERIVATIVES_H
#define HZ_LIKELIHOOD_GENERAL_DERIVATIVES_H

#include "likelihood/general/rates.h"

#define hz_derivatives_reset HZ_SIMD_NAME(hz_derivatives_reset)
#define hz_differentiate_rates HZ_SIMD_NAME(hz_differentiate_rates)
#define hz_add_rate_derivatives HZ_SIMD_NAME(hz_add_rate_derivatives)
#define hz_subtract_gradient_square HZ_SIMD_NAME(hz_subtract_gradient_square)
#define hz_chain_to_parameters HZ_SIMD_NAME(hz_chain_to_parameters)

void hz_derivatives_reset(hz_derivatives *derivatives);

/* Sets the slope and the direction of each staged term, opening directions as needed. */
void hz_differentiate_rates(hz_workspace *work);

/* Adds the first and second derivatives of the sum over nodes of `influence` times a rate, with `influence` fixed. */
void hz_add_rate_derivatives(hz_workspace *work, const hz_rate *rate, const hz_lanes *influence);

/* Turns (second derivatives of L) / L into second derivatives of log L. */
void hz_subtract_gradient_square(hz_derivatives *derivatives);

/* Adds the batch's derivatives to those of the evaluation, whose Hessian is still to be added to its transpose. */
void hz_chain_to_parameters(hz_workspace *work, hz_lanes weights);

HZ_INLINE hz_lanes *hz_hessian_row(const hz_derivatives *derivatives, size_t direction) {
    return derivatives->hessian + direction * (direction + 1) / 2;
}

/* What is added here goes to entry (j, k) and to entry (k, j): twice to the same one if j = k. */
HZ_INLINE hz_lanes *hz_hessian_pair(const hz_derivatives *derivatives, size_t j, size_t k) {
    return hz_hessian_row(derivatives, hz_larger(j, k)) + hz_smaller(j, k);
}

HZ_INLINE hz_lanes *hz_carried(const hz_derivatives *derivatives, size_t direction) {
    return derivatives->carried + direction * derivatives->carried_count;
}

#endif
