/* The sensitivities of equation (9) by variation of constants. With U(t) the fundamental matrix of u' = u k over a step
 * and V its inverse,
 *     u_j(t) = (u_j(start) + the integral of f_j V up to t) U(t),                                          (11)
 * where f_j is the forcing term. With cycles, U and V take the sweeps that every direction would otherwise repeat. */
#ifndef HZ_LIKELIHOOD_GENERAL_MARKOV_FUNDAMENTAL_MATRIX_H
#define HZ_LIKELIHOOD_GENERAL_MARKOV_FUNDAMENTAL_MATRIX_H

#include "likelihood/general/markov/kolmogorov.h"

/* The cost of (11) grows with the square of the states, and beyond this the sweeps are as cheap. */
enum { HZ_MAX_FUNDAMENTAL_STATES = 8 };

/* Indexed by places in the equations' `states`. */
typedef struct hz_fundamental_matrix {
    hz_node_values forward[HZ_MAX_FUNDAMENTAL_STATES][HZ_MAX_FUNDAMENTAL_STATES]; /* U, as [row][column] */
    hz_node_values inverse[HZ_MAX_FUNDAMENTAL_STATES][HZ_MAX_FUNDAMENTAL_STATES]; /* V, as [column][row] */
    hz_lanes across[HZ_MAX_FUNDAMENTAL_STATES]
                   [HZ_MAX_FUNDAMENTAL_STATES]; /* U S at the step's end, which takes p across it */
} hz_fundamental_matrix;

#define hz_solve_fundamental_matrix HZ_SIMD_NAME(hz_solve_fundamental_matrix)
#define hz_solve_forward_matrix HZ_SIMD_NAME(hz_solve_forward_matrix)

/* After hz_kolmogorov_backward. */
void hz_solve_fundamental_matrix(const hz_kolmogorov *ode, const hz_collocation *rule, hz_fundamental_matrix *matrix);
/* Likewise U alone, for states without a cycle. */
void hz_solve_forward_matrix(const hz_kolmogorov *ode, const hz_collocation *rule, hz_fundamental_matrix *matrix);

#endif
