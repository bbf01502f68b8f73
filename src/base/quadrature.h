#ifndef HZ_BASE_QUADRATURE_H
#define HZ_BASE_QUADRATURE_H

#include <stddef.h>

/* The Gauss-Legendre rule of `count` points on [0, 1], nodes ascending. It is exact for polynomials of degree
 * 2 count - 1. */
void hz_gauss_legendre(size_t count, double *nodes, double *weights);

/* The integral from 0 to `end` of the polynomial that is 1 at node j of such a rule, and 0 at its other nodes. */
double hz_lagrange_integral(size_t count, const double *nodes, const double *weights, size_t j, double end);

/* The Legendre polynomial of a degree, shifted to [0, 1]. */
double hz_shifted_legendre(int degree, double x);

/* The Gauss-Hermite rule of an odd `count` of points, at most 301, for the mean under the standard normal distribution.
 * The nodes ascend. The weights span hundreds of powers of ten, so their logarithms are given. */
void hz_gauss_hermite(size_t count, double *nodes, double *log_weights);

#endif
