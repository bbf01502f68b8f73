/* Solutions of the semi-Markov illness-death model, with states 0 (healthy), 1 (ill) and 2 (dead). Those who fell ill
 * at u die with intensity alpha_12(t) exp(gamma (t - u)), so given u they follow an ordinary survival model, whose
 * solution is X_1(u, t). For a subject who is healthy at s, the part of any quantity that comes after illness is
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
