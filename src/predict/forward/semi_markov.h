/* Passages of the illness-death model in which the ill die at a rate that depends on the time since onset. */
#ifndef HZ_PREDICT_FORWARD_SEMI_MARKOV_H
#define HZ_PREDICT_FORWARD_SEMI_MARKOV_H

#include "predict/forward/solver.h"

/* The origin of the transition with `duration`. */
size_t hz_ill_state(const hz_model *model);

void hz_semi_markov_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, double since);

#endif
