/* Symmetric matrices by transition, of which only the rows and columns that are `used` count. */
#ifndef HZ_EXPOSURES_SCORE_SUBMATRIX_H
#define HZ_EXPOSURES_SCORE_SUBMATRIX_H

#include "base/memory.h"

/* Cholesky's L, with the identity's rows where they are not used. False unless positive definite. */
bool hz_submatrix_factor(const double *matrix, const bool *used, size_t size, double *factor);

/* The inverse, with zeros where it is not used. False unless positive definite. */
bool hz_submatrix_invert(const double *matrix, const bool *used, size_t size, double *inverse);

/* Replaces `vector` by L^-1 times it, with zeros where it is not used. */
void hz_submatrix_whiten(const double *factor, const bool *used, size_t size, double *vector);

/* a' matrix b */
double hz_bilinear_form(const double *a, const double *matrix, const double *b, size_t size);

#endif
