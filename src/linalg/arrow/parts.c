#include "linalg/arrow/parts.h"

#include "base/limits.h"

#include <cblas.h>
#include <string.h>

static int stride_of(hz_view view) {
    return (int)hz_larger(view.stride, 1);
}

void hz_view_multiply(hz_view product, double keep, double factor, hz_view a, hz_view b) {
    /* For one row, dgemm would spend most of its time on packing b. */
    if (product.rows == 1 && !a.transposed && a.columns > 0) {
        hz_view stored = b.transposed ? hz_transposed(b) : b;
        cblas_dgemv(CblasRowMajor, b.transposed ? CblasNoTrans : CblasTrans, (int)stored.rows, (int)stored.columns,
                    factor, b.values, stride_of(b), a.values, 1, keep, product.values, 1);
        return;
    }
    cblas_dgemm(CblasRowMajor, a.transposed ? CblasTrans : CblasNoTrans, b.transposed ? CblasTrans : CblasNoTrans,
                (int)product.rows, (int)product.columns, (int)a.columns, factor, a.values, stride_of(a), b.values,
                stride_of(b), keep, product.values, stride_of(product));
}

void hz_view_add(hz_view sum, double factor, hz_view term) {
    for (size_t i = 0; i < sum.rows; i++)
        for (size_t j = 0; j < sum.columns; j++) *hz_view_at(sum, i, j) += factor * *hz_view_at(term, i, j);
}

void hz_view_copy(hz_view target, hz_view source) {
    for (size_t i = 0; i < target.rows; i++)
        for (size_t j = 0; j < target.columns; j++) *hz_view_at(target, i, j) = *hz_view_at(source, i, j);
}

bool hz_view_is_zero(hz_view view) {
    for (size_t i = 0; i < view.rows; i++)
        for (size_t j = 0; j < view.columns; j++)
            if (*hz_view_at(view, i, j) != 0) return false;
    return true;
}

void hz_view_symmetrize(hz_view square) {
    for (size_t i = 0; i < square.rows; i++)
        for (size_t j = 0; j < i; j++) {
            double *lower = hz_view_at(square, i, j), *upper = hz_view_at(square, j, i);
            *lower = *upper = (*lower + *upper) / 2;
        }
}

size_t hz_arrow_first_coupled(const hz_arrow *arrow) {
    size_t corner = arrow->shape.corner, order = hz_arrow_order(arrow);
    for (size_t i = corner; i < order; i++)
        for (size_t j = i; j < order; j++)
            if (arrow->core[i * order + j] != 0) return i - corner;
    return arrow->rank;
}

void hz_arrow_split(const hz_arrow_shape *shape, const double *vectors, hz_view corner, hz_view groups) {
    const size_t *grouped = shape->parameters + shape->corner;
    for (size_t v = 0; v < corner.rows; v++, vectors += shape->size) {
        double *head = hz_view_at(corner, v, 0), *tail = hz_view_at(groups, v, 0);
        for (size_t i = 0; i < shape->corner; i++) head[i] = vectors[shape->parameters[i]];
        for (size_t i = 0; i < shape->length; i++) tail[i] = grouped[i] == HZ_NONE ? 0 : vectors[grouped[i]];
    }
}

void hz_arrow_join(const hz_arrow_shape *shape, hz_view corner, hz_view groups, double *vectors) {
    for (size_t v = 0; v < corner.rows; v++, vectors += shape->size) {
        const double *head = hz_view_at(corner, v, 0), *tail = hz_view_at(groups, v, 0);
        for (size_t j = 0; j < shape->size; j++) {
            size_t place = shape->places[j];
            vectors[j] = place < shape->corner ? head[place] : tail[place - shape->corner];
        }
    }
}

void hz_arrow_project(const hz_arrow *arrow, hz_view rows, hz_view projections) {
    if (!hz_view_is_zero(rows)) {
        hz_view_multiply(projections, 0, 1, rows, hz_transposed(hz_arrow_vectors(arrow)));
        return;
    }
    for (size_t v = 0; v < projections.rows; v++)
        memset(hz_view_at(projections, v, 0), 0, projections.columns * sizeof(double));
}

/* Inlined with a constant width, its loops are unrolled. */
static inline __attribute__((always_inline)) void apply_blocks(const double *restrict blocks, size_t width,
                                                               bool transposed, size_t length, double *restrict row) {
    size_t down = transposed ? 1 : width, across = transposed ? width : 1;
    for (double *x = row; x < row + length; x += width, blocks += width * width) {
        double old[HZ_MAX_TRANSITIONS];
#pragma GCC unroll 3
        for (size_t j = 0; j < width; j++) old[j] = x[j];
#pragma GCC unroll 3
        for (size_t i = 0; i < width; i++) {
            double sum = 0;
#pragma GCC unroll 3
            for (size_t j = 0; j < width; j++) sum += blocks[i * down + j * across] * old[j];
            x[i] = sum;
        }
    }
}

/* A tile of blocks stays in the cache for all the rows. */
void hz_blocks_apply(const hz_arrow *arrow, bool transposed, hz_view rows) {
    enum { TILE = 1024 };
    size_t width = arrow->shape.width;
    for (size_t first = 0; first < rows.columns; first += TILE * width)
        for (size_t v = 0; v < rows.rows; v++) {
            const double *blocks = arrow->blocks + first * width;
            double *row = hz_view_at(rows, v, first);
            size_t length = hz_smaller(TILE * width, rows.columns - first);
            switch (width) {
            case 1: apply_blocks(blocks, 1, transposed, length, row); break;
            case 2: apply_blocks(blocks, 2, transposed, length, row); break;
            case 3: apply_blocks(blocks, 3, transposed, length, row); break;
            default: apply_blocks(blocks, width, transposed, length, row);
            }
        }
}

static void add_linked(const hz_arrow *arrow, const double *x, double *product) {
    const hz_arrow_link *links = arrow->links;
    for (size_t first = 0, end = 0; first < arrow->link_count; first = end) {
        double along = 0;
        for (; end < arrow->link_count && links[end].column == links[first].column; end++)
            along += links[end].value * x[links[end].position];
        for (size_t i = first; i < end; i++) product[links[i].position] += along * links[i].value;
    }
}

void hz_arrow_multiply_sparse(const hz_arrow *arrow, hz_view rows, hz_view products) {
    for (size_t v = 0; v < rows.rows; v++)
        memcpy(hz_view_at(products, v, 0), hz_view_at(rows, v, 0), rows.columns * sizeof(double));
    hz_blocks_apply(arrow, false, products);
    for (size_t v = 0; v < rows.rows; v++) add_linked(arrow, hz_view_at(rows, v, 0), hz_view_at(products, v, 0));
}
