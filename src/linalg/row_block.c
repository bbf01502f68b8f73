#include "linalg/row_block.h"

#include "linalg/dense.h"
#include "parallel/collective.h"

/* Each entry comes from one rank and is zero on the others, so the totals are exact. */

static const double *own_row(const hz_row_block *block, size_t row) {
    bool own = row >= block->first_row && row - block->first_row < block->rows;
    return own ? block->values + (row - block->first_row) * block->size : NULL;
}

void hz_row_block_select(hz_context *context, const hz_row_block *block, const size_t *rows, size_t row_count,
                         const size_t *columns, size_t column_count, double *selected) {
    for (size_t i = 0; i < row_count; i++) {
        const double *row = own_row(block, rows[i]);
        for (size_t j = 0; j < column_count; j++)
            selected[i * column_count + j] = row ? row[columns ? columns[j] : j] + 0.0 : 0;
    }
    hz_allreduce_numbers(context, selected, row_count * column_count);
}

void hz_row_block_diagonal(hz_context *context, const hz_row_block *block, double *diagonal) {
    for (size_t i = 0; i < block->size; i++) {
        const double *row = own_row(block, i);
        diagonal[i] = row ? row[i] : 0;
    }
    hz_allreduce_numbers(context, diagonal, block->size);
}

void hz_row_block_multiply(hz_context *context, const hz_row_block *block, const double *vectors, size_t count,
                           double *products) {
    for (size_t i = 0; i < block->size; i++) {
        const double *row = own_row(block, i);
        for (size_t v = 0; v < count; v++)
            products[v * block->size + i] = row ? hz_dot(row, vectors + v * block->size, block->size) : 0;
    }
    hz_allreduce_numbers(context, products, count * block->size);
}

void hz_row_block_clear(hz_row_block *block) {
    free(block->values);
    *block = (hz_row_block){0};
}
