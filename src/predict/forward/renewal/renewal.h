/* Solutions of a semi-Markov model on any graph, by the Markov renewal equations. Let V_h(u) be the row of the solution
 * (stepper.h) from u to the end of a window, for a subject who enters state h at u, and S_h(u, v) the probability of
 * staying in h until v. Then
 *
 *   V_h(u) = what happens in h + the sum over j of the integral of S_h(u, v) alpha_hj(v, v - u) V_j(v) dv.
 *
 * These Volterra equations are solved back from each end by collocation: V is a polynomial on each of a mesh of cells,
 * and meets the equation at its Gauss-Legendre nodes. One more integral gives the row of a subject who is in h as the
 * window begins. */
#ifndef HZ_PREDICT_FORWARD_RENEWAL_RENEWAL_H
#define HZ_PREDICT_FORWARD_RENEWAL_RENEWAL_H

#include "predict/forward/solver.h"

/* NULL when memory runs out. */
hz_renewal *hz_renewal_create(const hz_layout *layout);
void hz_renewal_free(hz_renewal *renewal);

/* Fills the solver's results, to about 1e-7; or if `coarse`, several times sooner, to about 1e-4. They are NaN where
 * the intensities cannot be followed. */
void hz_renewal_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, hz_time_spent since, bool coarse);

#endif
