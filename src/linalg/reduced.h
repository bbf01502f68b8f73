/* Work on the dense parameters with the levels of an arrow eliminated, at a cost that does not grow with the levels.
 *
 * A reduced vector has an entry for each row of an arrow's corner, and a dense parameter keeps its index. It stands for
 * the whole vector x whose levels follow those entries: H x is zero in the levels, for the matrix H of a `factor`.
 * Nothing is eliminated from a whole matrix, and these are then the operations of matrix.h. */
#ifndef HZ_LINALG_REDUCED_H
#define HZ_LINALG_REDUCED_H

#include "linalg/matrix.h"

size_t hz_reduced_size(const hz_matrix *factor);

/* Solves H x = b in place, for vectors b that are zero in the levels. */
void hz_reduced_solve(const hz_matrix *factor, double *vectors, size_t count);

/* Replaces each x by M x, in the rows that H does not hold. There, M must have H's entries between corner and levels.
 */
void hz_reduced_multiply(const hz_matrix *matrix, const hz_matrix *factor, double *vectors, size_t count);

/* Replaces a reduced vector by the whole one, for which it has room. */
void hz_reduced_extend(const hz_matrix *factor, double *vector);

#endif
