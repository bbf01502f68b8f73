/* Setting up a solver, and the collective side of linalg/matrix.h. */
#ifndef HZ_LINALG_SOLVER_H
#define HZ_LINALG_SOLVER_H

#include "linalg/matrix.h"
#include "parallel/workers.h"

/* For whole matrices, so `kind` is not HZ_SOLVER_ARROW. */
hz_status hz_solver_create(hz_context *context, hz_solver_kind kind, size_t size, hz_solver **solver);
/* For arrows. The shape must outlive the solver. */
hz_status hz_solver_create_arrow(hz_context *context, const hz_arrow_shape *shape, hz_solver **solver);
void hz_solver_free(hz_solver *solver);

/* An arrow may need more memory in any operation. This fails on the root if some arrow did not get it. */
hz_status hz_solver_check(const hz_solver *solver);
/* On the root: what a matrix of an arrow solver holds. */
hz_arrow *hz_matrix_arrow(hz_matrix *matrix);

/* What a rank other than the root does with a request for HZ_SERVICE_MATRIX. */
void hz_solver_execute(hz_solver *solver, const hz_request *request);

/* Whether the matrices are spread over the ranks. */
bool hz_solver_is_distributed(const hz_solver *solver);

/* The name by which all ranks know a matrix. */
size_t hz_matrix_number(const hz_matrix *matrix);
hz_matrix *hz_solver_matrix(hz_solver *solver, size_t number);

/* Collective: adds every rank's entries to a matrix. */
hz_status hz_solver_collect(hz_solver *solver, size_t number, const hz_entry *entries, size_t count);

#endif
