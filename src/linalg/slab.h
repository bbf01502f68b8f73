/* A symmetric matrix at rest, each rank holding a run of whole rows. Often the root holds them all. */
#ifndef HZ_LINALG_SLAB_H
#define HZ_LINALG_SLAB_H

#include "parallel/context.h"

typedef struct hz_slab {
    size_t size; /* the same on every rank; 0 if there is no matrix */
    size_t first_row, rows;
    double *values; /* [rows][size] */
} hz_slab;

/* On every rank: the entries at the given rows and columns, as [row_count][column_count]. NULL for `columns` means the
 * first `column_count`. */
void hz_slab_select(hz_context *context, const hz_slab *slab, const size_t *rows, size_t row_count,
                    const size_t *columns, size_t column_count, double *selected);
void hz_slab_diagonal(hz_context *context, const hz_slab *slab, double *diagonal);
/* On every rank: the products with `count` consecutive vectors, which every rank has. */
void hz_slab_multiply(hz_context *context, const hz_slab *slab, const double *vectors, size_t count, double *products);
void hz_slab_clear(hz_slab *slab);

#endif
