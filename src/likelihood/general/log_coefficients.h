/* The vector code differentiates in the coefficients c of an additive spline. Where a family's parameters are their
 * logarithms, c = exp(theta), this takes a block's derivatives to theta:
 *     g_i <- c_i g_i,     H_ij <- c_i c_j H_ij + [i = j] c_i g_i. */
#ifndef HZ_LIKELIHOOD_GENERAL_LOG_COEFFICIENTS_H
#define HZ_LIKELIHOOD_GENERAL_LOG_COEFFICIENTS_H

#include "likelihood/engine.h"

/* `coefficients` is by local parameter. */
void hz_derivatives_to_log_coefficients(const hz_layout *layout, const double *coefficients, size_t subjects,
                                        hz_evaluation *evaluation);

#endif
