/* A symmetric matrix distributed by blocks of whole rows, as a finished covariance is kept. Often the root holds them
 * all, or an arrow in their place. */
#ifndef HZ_LINALG_ROW_BLOCK_H
#define HZ_LINALG_ROW_BLOCK_H

#include "linalg/arrow/arrow.h"
#include "parallel/context.h"

typedef struct hz_row_block {
    size_t size; /* the same on every rank; 0 if there is no matrix */
    size_t first_row, rows;
    double *values; /* [rows][size] */
    bool compact;   /* the same on every rank: none has rows, and the root has `arrow` */
    hz_arrow *arrow;
} hz_row_block;

/* On every rank: the entries at the given rows and columns, as [row_count][column_count]. NULL for `columns` means the
 * first `column_count`. */
void hz_row_block_select(hz_context *context, const hz_row_block *block, const size_t *rows, size_t row_count,
                         const size_t *columns, size_t column_count, double *selected);
void hz_row_block_diagonal(hz_context *context, const hz_row_block *block, double *diagonal);
/* On every rank: the products with `count` consecutive vectors, which every rank has. */
void hz_row_block_multiply(hz_context *context, const hz_row_block *block, const double *vectors, size_t count,
                           double *products);
void hz_row_block_clear(hz_row_block *block);

#endif
