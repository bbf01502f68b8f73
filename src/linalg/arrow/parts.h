/* What the operations on an arrow have in common. */
#ifndef HZ_LINALG_ARROW_PARTS_H
#define HZ_LINALG_ARROW_PARTS_H

#include "linalg/arrow/arrow.h"

enum { HZ_ARROW_BATCH = 16 };

/* A row-major matrix, or part of one. */
typedef struct hz_view {
    double *values;
    size_t rows, columns, stride;
    bool transposed; /* `rows` and `columns` are those after transposing */
} hz_view;

static inline hz_view hz_view_of(double *values, size_t rows, size_t columns) {
    return (hz_view){values, rows, columns, columns, false};
}

/* Of a view that is not transposed. */
static inline hz_view hz_view_part(hz_view view, size_t row, size_t column, size_t rows, size_t columns) {
    return (hz_view){view.values + row * view.stride + column, rows, columns, view.stride, false};
}

static inline hz_view hz_transposed(hz_view view) {
    return (hz_view){view.values, view.columns, view.rows, view.stride, !view.transposed};
}

static inline double *hz_view_at(hz_view view, size_t row, size_t column) {
    return view.values + (view.transposed ? column * view.stride + row : row * view.stride + column);
}

/* product = keep * product + factor * a b; with keep = 0 the old contents are not read. */
void hz_view_multiply(hz_view product, double keep, double factor, hz_view a, hz_view b);
/* sum += factor * term */
void hz_view_add(hz_view sum, double factor, hz_view term);
void hz_view_copy(hz_view target, hz_view source);
bool hz_view_is_zero(hz_view view);
/* Replaces a square by the mean of itself and its transpose. */
void hz_view_symmetrize(hz_view square);

static inline hz_view hz_arrow_core(const hz_arrow *arrow) {
    return hz_view_of(arrow->core, hz_arrow_order(arrow), hz_arrow_order(arrow));
}

static inline hz_view hz_arrow_vectors(const hz_arrow *arrow) {
    return hz_view_of(arrow->vectors, arrow->rank, arrow->shape.length);
}

/* The first vector whose row of K is not zero; the rank if there is none. */
size_t hz_arrow_first_coupled(const hz_arrow *arrow);

/* Between vectors by parameter, and their parts in the corner and in the groups, one vector to a row. */
void hz_arrow_split(const hz_arrow_shape *shape, const double *vectors, hz_view corner, hz_view groups);
void hz_arrow_join(const hz_arrow_shape *shape, hz_view corner, hz_view groups, double *vectors);

/* Each row of `projections` becomes Y x, for that row x of `rows`. */
void hz_arrow_project(const hz_arrow *arrow, hz_view rows, hz_view projections);

/* Replaces each row x by B x, or by B'x, with B the block diagonal matrix that `blocks` holds. */
void hz_blocks_apply(const hz_arrow *arrow, bool transposed, hz_view rows);
/* Each row of `products` becomes (D + S S') x, for that row x of `rows`. */
void hz_arrow_multiply_sparse(const hz_arrow *arrow, hz_view rows, hz_view products);

#endif
