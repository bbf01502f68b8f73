/* The matrix exponential by scaling and squaring, equation (7): exp(Q) = exp(Q / 2^s)^(2^s), with a Taylor series
 * for the first factor. It crosses a whole piece at once where the intensities are constant and too large to step
 * through cheaply. The cost grows with the logarithm of the intensities, which matters most when the data drive one
 * of them to infinity. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_MATRIX_EXPONENTIAL_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_MATRIX_EXPONENTIAL_H

#include "likelihood/general/markov/kolmogorov.h"

#define hz_exponential_squarings HZ_SIMD_NAME(hz_exponential_squarings)
#define hz_exponential_backward HZ_SIMD_NAME(hz_exponential_backward)
#define hz_differentiate_exponential HZ_SIMD_NAME(hz_differentiate_exponential)
#define hz_count_exponential HZ_SIMD_NAME(hz_count_exponential)

/* s for the current step, with `ode` connected; 0 where collocation is to be used instead. */
int hz_exponential_squarings(const hz_active_transitions *active, const hz_kolmogorov *ode);

/* Takes b from the step's end to its start, adding to `log_scale` the logarithm of what `early` has been divided by.
 * This and the next two are false for want of memory. */
bool hz_exponential_backward(hz_workspace *work, const hz_kolmogorov *ode, const hz_lanes *late, hz_lanes *early,
                             hz_lanes *log_scale);

/* As hz_differentiate_jump. */
bool hz_differentiate_exponential(hz_workspace *work, const hz_kolmogorov *ode, const hz_lanes *late, hz_lanes *vector,
                                  hz_lanes scale);

/* As hz_count_jump. */
bool hz_count_exponential(hz_workspace *work, const hz_kolmogorov *ode, const hz_time_step *step, const hz_lanes *late,
                          hz_lanes *vector, hz_lanes scale);

#endif
