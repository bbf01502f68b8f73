/* Derivatives are taken in directions, of which a segment has far fewer than parameters: the baseline parameters and
 * time-varying terms that a batch touches, and one intercept for all that is constant in a transition's linear
 * predictor, unless its own spline has that part. The chain rule, equation (10), takes them to parameters at the end.
 */
#ifndef HZ_LIKELIHOOD_GENERAL_INTENSITIES_DERIVATIVES_H
#define HZ_LIKELIHOOD_GENERAL_INTENSITIES_DERIVATIVES_H

#include "likelihood/general/intensities/intensities.h"

#define hz_derivatives_reset HZ_SIMD_NAME(hz_derivatives_reset)
#define hz_prepare_direction HZ_SIMD_NAME(hz_prepare_direction)
#define hz_differentiate_intensities HZ_SIMD_NAME(hz_differentiate_intensities)
#define hz_differentiate_unless_plain HZ_SIMD_NAME(hz_differentiate_unless_plain)
#define hz_add_intensity_derivatives HZ_SIMD_NAME(hz_add_intensity_derivatives)
#define hz_subtract_gradient_square HZ_SIMD_NAME(hz_subtract_gradient_square)
#define hz_apply_chain_rule HZ_SIMD_NAME(hz_apply_chain_rule)
#define hz_flush_totals HZ_SIMD_NAME(hz_flush_totals)

void hz_derivatives_reset(hz_derivatives *derivatives);

/* Makes one more direction `ready`. */
void hz_prepare_direction(hz_derivatives *derivatives);

/* The direction of a key (hz_intensity_term), which is opened if it is new. */
HZ_INLINE size_t hz_direction_of(hz_derivatives *derivatives, size_t key) {
    if (derivatives->directions[key] != HZ_NONE) return derivatives->directions[key];
    if (derivatives->count == derivatives->ready) hz_prepare_direction(derivatives);
    derivatives->keys[derivatives->count] = key;
    return derivatives->directions[key] = derivatives->count++;
}

/* Sets each active term's direction, opening new ones as needed, and its slope, the intensity's derivative in it. */
void hz_differentiate_intensities(hz_workspace *work);

/* The same for a step of HZ_STEP_NODES nodes, but for the slopes of plain splines. */
void hz_differentiate_unless_plain(hz_workspace *work);

/* Whether an intensity's terms are the four coefficients of a spline that acts on no other, and nothing else. */
HZ_INLINE bool hz_is_plain_spline(const hz_step_intensity *intensity) {
    return intensity->transition->own_spline && intensity->terms < intensity->log_terms &&
           intensity->log_terms == intensity->end;
}

/* Adds the first and second derivatives of the sum over nodes of `adjoint` times an intensity. `adjoint`, the
 * derivative of the log-likelihood in the intensity at each node, is held fixed: these are the terms in Q_j and Q_jk
 * of equation (8). */
void hz_add_intensity_derivatives(hz_workspace *work, const hz_step_intensity *intensity, const hz_lanes *adjoint);

/* Turns (second derivatives of L) / L into those of log L: the term - g_j g_k of equation (8). */
void hz_subtract_gradient_square(hz_derivatives *derivatives);

/* Adds the batch's derivatives to those of the evaluation, whose Hessian is still to be added to its transpose. The
 * totals are complete only after hz_flush_totals. */
void hz_apply_chain_rule(hz_workspace *work, hz_lanes weights);
void hz_flush_totals(const hz_workspace *work);

HZ_INLINE hz_lanes *hz_hessian_row(const hz_derivatives *derivatives, size_t direction) {
    return derivatives->hessian + direction * (direction + 1) / 2;
}

/* What is added here goes to entry (j, k) and to entry (k, j): twice to the same one if j = k. */
HZ_INLINE hz_lanes *hz_hessian_pair(const hz_derivatives *derivatives, size_t j, size_t k) {
    return derivatives->hessian + derivatives->pairs[j * derivatives->most + k];
}

/* Adds `factor` times the slope of each of a constant intensity's terms to their Hessian entries with a direction. */
HZ_INLINE void hz_add_term_pairs(const hz_derivatives *derivatives, size_t direction,
                                 const hz_step_intensity *intensity, hz_lanes factor) {
    for (const hz_intensity_term *term = intensity->terms; term < intensity->end; term++)
        *hz_hessian_pair(derivatives, direction, term->direction) += factor * term->slope[0];
}

HZ_INLINE hz_lanes *hz_sensitivity(const hz_derivatives *derivatives, size_t direction) {
    return derivatives->sensitivities + direction * derivatives->state_count;
}

#endif
