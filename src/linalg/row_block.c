#include "linalg/row_block.h"

#include "linalg/dense.h"
#include "parallel/collective.h"

#include <string.h>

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
        if (block->arrow) hz_arrow_row(block->arrow, rows[i], columns, column_count, selected + i * column_count);
    }
    hz_allreduce_numbers(context, selected, row_count * column_count);
}

void hz_row_block_diagonal(hz_context *context, const hz_row_block *block, double *diagonal) {
    for (size_t i = 0; i < block->size; i++) {
        const double *row = own_row(block, i);
        diagonal[i] = row ? row[i] : 0;
    }
    if (block->arrow) hz_arrow_diagonal(block->arrow, diagonal);
    hz_allreduce_numbers(context, diagonal, block->size);
}

void hz_row_block_multiply(hz_context *context, const hz_row_block *block, const double *vectors, size_t count,
                           double *products) {
    memset(products, 0, count * block->size * sizeof *products);
    for (size_t i = block->first_row; i < block->first_row + block->rows; i++)
        for (size_t v = 0; v < count; v++)
            products[v * block->size + i] = hz_dot(own_row(block, i), vectors + v * block->size, block->size);
    if (block->arrow) hz_arrow_multiply(block->arrow, vectors, count, products);
    hz_allreduce_numbers(context, products, count * block->size);
}

void hz_row_block_clear(hz_row_block *block) {
    free(block->values);
    hz_arrow_free(block->arrow);
    *block = (hz_row_block){0};
}
