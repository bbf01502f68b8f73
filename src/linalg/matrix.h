/* One interface to symmetric matrices over LAPACK (the root holds them), ScaLAPACK (block-cyclic over all ranks) and
 * arrows (linalg/arrow/arrow.h: the root holds them, at a cost that is linear in the levels of a factor).
 *
 * The root alone calls the hz_matrix functions, as ordinary serial code, inside hz_run_on_root (parallel/workers.h);
 * the other ranks are told what to do. Vectors live on the root, one after another. */
#ifndef HZ_LINALG_MATRIX_H
#define HZ_LINALG_MATRIX_H

#include "linalg/row_block.h"

typedef enum hz_solver_kind { HZ_SOLVER_AUTO, HZ_SOLVER_LAPACK, HZ_SOLVER_SCALAPACK, HZ_SOLVER_ARROW } hz_solver_kind;

/* Makes and operates matrices of one size. */
typedef struct hz_solver hz_solver;
typedef struct hz_matrix hz_matrix;

/* Starts as zero. */
hz_status hz_matrix_create(hz_solver *solver, hz_matrix **matrix);
void hz_matrix_free(hz_matrix *matrix);

/* matrix = keep * matrix + factor * other; with keep = 0 the old contents are not read. */
void hz_matrix_combine(hz_matrix *matrix, double keep, double factor, const hz_matrix *other);
void hz_matrix_add_entries(hz_matrix *matrix, const hz_entry *entries, size_t count);
/* matrix += u v' + v u' */
void hz_matrix_add_outer(hz_matrix *matrix, const double *u, const double *v);
/* Zeroes the rows and columns that are held, and puts `diagonal` where they cross. */
void hz_matrix_hold(hz_matrix *matrix, const bool *held, double diagonal);

/* Of a factorized matrix: positive numbers whose product is the square root of the determinant. */
void hz_matrix_diagonal(const hz_matrix *matrix, double *diagonal);
/* The leading size x size corner, with both triangles. */
void hz_matrix_corner(const hz_matrix *matrix, size_t size, double *corner);
void hz_matrix_multiply(const hz_matrix *matrix, const double *vectors, size_t count, double *products);

/* Cholesky, in place. Returns HZ_NONE, or a row at which the matrix is not positive definite. */
size_t hz_matrix_factor(hz_matrix *matrix);
/* These two take a factorized matrix, and work in place. */
void hz_matrix_solve(const hz_matrix *factor, double *vectors, size_t count);
void hz_matrix_invert(hz_matrix *factor);

/* meat = bread * meat * bread */
hz_status hz_matrix_sandwich(const hz_matrix *bread, hz_matrix *meat);

/* Copies the matrix to the ranks, for hz_solver_take_published. */
hz_status hz_matrix_publish(const hz_matrix *matrix);

/* Called by each rank after hz_run_on_root: hands over its part of what was last published. */
hz_row_block hz_solver_take_published(hz_solver *solver);
/* "lapack", "scalapack" or "arrow". */
const char *hz_solver_name(const hz_solver *solver);

#endif
