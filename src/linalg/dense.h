/* Small symmetric matrices on one rank: row-major, with both triangles. */
#ifndef HZ_LINALG_DENSE_H
#define HZ_LINALG_DENSE_H

#include "base/memory.h"

/* Replaces the matrix by L, with L L' the matrix and zeros above the diagonal. Returns HZ_NONE, or the first row at
 * which the matrix is not positive definite. */
size_t hz_dense_factor(double *matrix, size_t size);

/* Given L, replaces each of `count` consecutive vectors b by the solution of L L' x = b. */
void hz_dense_solve(const double *factor, size_t size, double *vectors, size_t count);

/* Given L, replaces it by the inverse of L L'. */
void hz_dense_invert(double *factor, size_t size);

/* Eigenvalues ascending; row i of `matrix` becomes the eigenvector of values[i]. False on failure. */
bool hz_dense_eigen(double *matrix, size_t size, double *values);

/* Solves A t = value B t for a positive definite B, which is overwritten. As hz_dense_eigen, with t'B t = 1. */
bool hz_dense_generalized_eigen(double *a, double *b, size_t size, double *values);

double hz_dot(const double *a, const double *b, size_t size);

#endif
