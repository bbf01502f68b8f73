/* Reading an arrow: its products with vectors, its diagonal and its rows. */
#include "linalg/arrow/parts.h"
#include "linalg/dense.h"

#include <string.h>

/* With z = (x in the corner, Y x in the groups) and w = core z, the product is w in the corner and
 * (D + S S') x + Y'w in the groups. */
void hz_arrow_multiply(const hz_arrow *arrow, const double *vectors, size_t count, double *products) {
    const hz_arrow_shape *shape = &arrow->shape;
    size_t corner = shape->corner, order = hz_arrow_order(arrow);
    for (size_t done = 0; done < count; done += HZ_ARROW_BATCH) {
        size_t part = hz_smaller(HZ_ARROW_BATCH, count - done);
        hz_view x = hz_view_of(arrow->work, part, shape->length),
                product = hz_view_of(arrow->work + part * shape->length, part, shape->length);
        hz_view z = hz_view_of(arrow->scratch, part, order), w = hz_view_of(arrow->scratch + part * order, part, order);
        hz_arrow_split(shape, vectors + done * shape->size, z, x);
        hz_arrow_project(arrow, x, hz_view_part(z, 0, corner, part, arrow->rank));
        hz_view_multiply(w, 0, 1, z, hz_arrow_core(arrow));
        hz_arrow_multiply_sparse(arrow, x, product);
        hz_view_multiply(product, 1, 1, hz_view_part(w, 0, corner, part, arrow->rank), hz_arrow_vectors(arrow));
        hz_arrow_join(shape, w, product, products + done * shape->size);
    }
}

/* sums += the diagonal of Y'K Y, a tile of positions at a time. */
static void add_coupled_diagonal(const hz_arrow *arrow, double *sums) {
    enum { TILE = 512 };
    size_t corner = arrow->shape.corner, length = arrow->shape.length;
    size_t first = hz_arrow_first_coupled(arrow), coupled = arrow->rank - first;
    for (size_t start = 0; start < length; start += TILE) {
        size_t count = hz_smaller(TILE, length - start), most = HZ_ARROW_BATCH * length / count;
        hz_view vectors = hz_view_part(hz_arrow_vectors(arrow), first, start, coupled, count);
        for (size_t v = 0; v < coupled; v += most) {
            hz_view products = hz_view_of(arrow->work + HZ_ARROW_BATCH * length, hz_smaller(most, coupled - v), count);
            hz_view_multiply(
                products, 0, 1,
                hz_view_part(hz_arrow_core(arrow), corner + first + v, corner + first, products.rows, coupled),
                vectors);
            for (size_t k = 0; k < products.rows; k++) {
                const double *vector = hz_view_at(vectors, v + k, 0), *product = hz_view_at(products, k, 0);
                for (size_t i = 0; i < count; i++) sums[start + i] += vector[i] * product[i];
            }
        }
    }
}

void hz_arrow_diagonal(const hz_arrow *arrow, double *diagonal) {
    const hz_arrow_shape *shape = &arrow->shape;
    double *head = arrow->scratch, *tail = arrow->work;
    for (size_t i = 0; i < shape->corner; i++) head[i] = *hz_view_at(hz_arrow_core(arrow), i, i);
    for (size_t i = 0; i < shape->length; i++) tail[i] = arrow->blocks[i * shape->width + i % shape->width];
    if (arrow->factorized) {
        for (size_t i = 0; i < shape->length; i++) tail[i] = 1 / tail[i];
        head[0] *= arrow->coupling;
    } else {
        add_coupled_diagonal(arrow, tail);
        for (size_t i = 0; i < arrow->link_count; i++)
            tail[arrow->links[i].position] += arrow->links[i].value * arrow->links[i].value;
    }
    hz_arrow_join(shape, hz_view_of(head, 1, shape->corner), hz_view_of(tail, 1, shape->length), diagonal);
}

/* The place of entry `index` of a row. */
static size_t place_of(const hz_arrow *arrow, const size_t *columns, size_t index) {
    return arrow->shape.places[columns ? columns[index] : index];
}

/* entries += one row of D + S S'. */
static void add_sparse_row(const hz_arrow *arrow, size_t position, const size_t *columns, size_t count,
                           double *entries) {
    size_t corner = arrow->shape.corner, width = arrow->shape.width, length = arrow->shape.length;
    double *row = NULL;
    if (arrow->link_count > 0) {
        double *unit = memset(arrow->work, 0, length * sizeof *unit);
        unit[position] = 1;
        row = unit + length;
        hz_arrow_multiply_sparse(arrow, hz_view_of(unit, 1, length), hz_view_of(row, 1, length));
    }
    size_t first = corner + position / width * width;
    for (size_t j = 0; j < count; j++) {
        size_t place = place_of(arrow, columns, j);
        if (row && place >= corner)
            entries[j] += row[place - corner];
        else if (place >= first && place < first + width)
            entries[j] += arrow->blocks[position * width + place - first];
    }
}

/* As hz_arrow_multiply with a unit vector, but only where the product is wanted. */
void hz_arrow_row(const hz_arrow *arrow, size_t row, const size_t *columns, size_t count, double *entries) {
    size_t corner = arrow->shape.corner, length = arrow->shape.length, order = hz_arrow_order(arrow);
    size_t own = arrow->shape.places[row];
    double *w = arrow->scratch, *z = w + order;
    for (size_t v = 0; own >= corner && v < arrow->rank; v++) z[v] = arrow->vectors[v * length + own - corner];
    for (size_t i = 0; i < order; i++)
        w[i] = own < corner ? arrow->core[own * order + i] : hz_dot(arrow->core + i * order + corner, z, arrow->rank);
    for (size_t j = 0; j < count; j++) {
        size_t place = place_of(arrow, columns, j);
        entries[j] = place < corner ? w[place] + 0.0 : 0;
        for (size_t v = 0; place >= corner && v < arrow->rank; v++)
            entries[j] += w[corner + v] * arrow->vectors[v * length + place - corner];
    }
    if (own >= corner) add_sparse_row(arrow, own - corner, columns, count, entries);
}
