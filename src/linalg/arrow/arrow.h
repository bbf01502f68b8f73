/* A symmetric matrix whose cost is linear in the levels of a factor, on one rank.
 *
 * A few parameters form the corner. The others fall into groups, one for each level, and the information has no entry
 * between two groups: it is an arrowhead matrix. Its inverse and its sandwich are full, but have the same form:
 *
 *     M = [ A     T Y              ]      core = [ A    T ]
 *         [ Y'T'  D + Y'K Y + S S' ],            [ T'   K ].
 *
 * D is block diagonal, with a block for each group. Y has a few rows, the `vectors`. S is sparse, with a column for
 * each cluster of a robust variance that spans several groups. For an arrowhead, Y is the border, T = 1, K = 0 and S =
 * 0. */
#ifndef HZ_LINALG_ARROW_ARROW_H
#define HZ_LINALG_ARROW_ARROW_H

#include "linalg/entry.h"

/* Places number the corner first, and then `width` for each group, some of which may be empty. A position is a place
 * less the size of the corner. */
typedef struct hz_arrow_shape {
    size_t size, corner, width;
    size_t length;      /* positions: the number of groups times `width` */
    size_t *places;     /* by parameter */
    size_t *parameters; /* by place; HZ_NONE where it is empty */
} hz_arrow_shape;

/* Every place starts empty. False when memory runs out; clear the shape in either case. */
bool hz_arrow_shape_init(hz_arrow_shape *shape, size_t size, size_t corner, size_t width, size_t groups);
void hz_arrow_shape_put(hz_arrow_shape *shape, size_t parameter, size_t place);
void hz_arrow_shape_clear(hz_arrow_shape *shape);

/* An entry of S. Those of a column are consecutive, and so are the `width` that it has for each of its groups. */
typedef struct hz_arrow_link {
    uint64_t column;
    size_t position;
    double value;
} hz_arrow_link;

typedef struct hz_arrow {
    hz_arrow_shape shape;
    double *blocks; /* [length][width]: D */
    size_t rank, capacity;
    double *vectors; /* [rank][length]: Y */
    double *core;    /* [corner + rank][corner + rank] */
    hz_arrow_link *links;
    size_t link_count, link_capacity;
    bool factorized;        /* the parts then hold what elimination.c says */
    double coupling;        /* of a factor: the square root of |D + Y'K Y| / |D| */
    double *eliminated;     /* of a factor, [corner][corner]: what eliminating the groups took from A */
    double *work, *scratch; /* two batches of vectors by position, and three by row of the core */
    bool failed;            /* memory ran out, and the contents mean nothing from then on */
} hz_arrow;

/* Starts as zero. NULL when memory runs out. */
hz_arrow *hz_arrow_create(const hz_arrow_shape *shape);
void hz_arrow_free(hz_arrow *arrow);

static inline size_t hz_arrow_order(const hz_arrow *arrow) {
    return arrow->shape.corner + arrow->rank;
}

/* Appends `count` vectors, with zeros in the core, and returns them for the caller to fill. NULL after a failure. */
double *hz_arrow_add_vectors(hz_arrow *arrow, size_t count);
/* The same for one vector for each row of the corner, which is added to that row of the border. */
double *hz_arrow_add_border(hz_arrow *arrow);
/* Appends whole columns to S. */
void hz_arrow_add_links(hz_arrow *arrow, const hz_arrow_link *links, size_t count);

/* These are the operations of linalg/matrix.h. No entry may join two groups, and a matrix with links can be neither
 * factorized nor multiplied by a negative number. */
void hz_arrow_combine(hz_arrow *arrow, double keep, double factor, const hz_arrow *other);
void hz_arrow_add_entries(hz_arrow *arrow, const hz_entry *entries, size_t count);
void hz_arrow_add_outer(hz_arrow *arrow, const double *u, const double *v);
void hz_arrow_hold(hz_arrow *arrow, const bool *held, double diagonal);
void hz_arrow_diagonal(const hz_arrow *arrow, double *diagonal);
void hz_arrow_multiply(const hz_arrow *arrow, const double *vectors, size_t count, double *products);
size_t hz_arrow_factor(hz_arrow *arrow);
void hz_arrow_solve(const hz_arrow *factor, double *vectors, size_t count);
void hz_arrow_invert(hz_arrow *factor);
void hz_arrow_sandwich(const hz_arrow *bread, hz_arrow *meat);

/* Those of linalg/reduced.h. */
void hz_arrow_reduced_solve(const hz_arrow *factor, double *vectors, size_t count);
void hz_arrow_reduced_multiply(const hz_arrow *arrow, const hz_arrow *factor, double *vectors, size_t count);
void hz_arrow_extend(const hz_arrow *factor, double *vector);

/* The entries of one row at the given columns. NULL for `columns` means the first `count`. */
void hz_arrow_row(const hz_arrow *arrow, size_t row, const size_t *columns, size_t count, double *entries);

#endif
