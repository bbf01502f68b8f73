/* Solutions of the illness-death model with `duration: true`, whose states are 0 (healthy), 1 (ill) and 2 (dead). Given
 * their onset u, the ill follow an ordinary survival model, whose solution is X_1(u, t). It is smooth in u, so all
 * windows can share the same onsets. For a subject who is healthy at s, the part of any quantity that comes after
 * illness is
 *
 *   integral from s to t of P_00(s, u) alpha_01(u) X_1(u, t) du,
 *
 * which is taken by the Radau quadrature of the steps that solve for P_00. */
#ifndef HZ_PREDICT_FORWARD_SEMI_MARKOV_H
#define HZ_PREDICT_FORWARD_SEMI_MARKOV_H

#include "predict/forward/solver.h"

/* Fills the solver's results. Those who are ill as a window begins have been so for `since`. */
void hz_semi_markov_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, double since);

#endif
