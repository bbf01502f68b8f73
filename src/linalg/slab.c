#include "linalg/slab.h"

#include "linalg/dense.h"
#include "parallel/collective.h"

/* Each entry comes from one rank and is zero on the others, so the totals are exact. */

static const double *own_row(const hz_slab *slab, size_t row) {
    bool own = row >= slab->first_row && row - slab->first_row < slab->rows;
    return own ? slab->values + (row - slab->first_row) * slab->size : NULL;
}

void hz_slab_select(hz_context *context, const hz_slab *slab, const size_t *rows, size_t row_count,
                    const size_t *columns, size_t column_count, double *selected) {
    for (size_t i = 0; i < row_count; i++) {
        const double *row = own_row(slab, rows[i]);
        for (size_t j = 0; j < column_count; j++)
            selected[i * column_count + j] = row ? row[columns ? columns[j] : j] + 0.0 : 0;
    }
    hz_total_numbers(context, selected, row_count * column_count);
}

void hz_slab_diagonal(hz_context *context, const hz_slab *slab, double *diagonal) {
    for (size_t i = 0; i < slab->size; i++) {
        const double *row = own_row(slab, i);
        diagonal[i] = row ? row[i] : 0;
    }
    hz_total_numbers(context, diagonal, slab->size);
}

void hz_slab_multiply(hz_context *context, const hz_slab *slab, const double *vectors, size_t count, double *products) {
    for (size_t i = 0; i < slab->size; i++) {
        const double *row = own_row(slab, i);
        for (size_t v = 0; v < count; v++)
            products[v * slab->size + i] = row ? hz_dot(row, vectors + v * slab->size, slab->size) : 0;
    }
    hz_total_numbers(context, products, count * slab->size);
}

void hz_slab_clear(hz_slab *slab) {
    free(slab->values);
    *slab = (hz_slab){0};
}
