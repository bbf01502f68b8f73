#ifndef HZ_BASE_QUADRATURE_H
#define HZ_BASE_QUADRATURE_H

#include <stddef.h>

/* The Gauss-Legendre rule of `count` points on [0, 1], nodes ascending. It is exact for polynomials of degree
 * 2 count - 1. */
void hz_gauss_legendre(size_t count, double *nodes, double *weights);

#endif
