/* Solutions of a Markov model over many windows. Each interval of the grid is solved once, and the intervals are joined
 * by the Chapman-Kolmogorov equations: for s <= u <= t, with h running over the transient states,
 *
 *   P_ij(s, t) = sum_h P_ih(s, u) P_hj(u, t)               for a transient state j,
 *   X_i(s, t) = X_i(s, u) + sum_h P_ih(s, u) X_h(u, t)     for X an absorbing state's probability, or an integral. */
#ifndef HZ_PREDICT_FORWARD_MARKOV_H
#define HZ_PREDICT_FORWARD_MARKOV_H

#include "predict/forward/solver.h"

/* Fills the solver's results. */
void hz_markov_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities);

#endif
