/* Arrows behind linalg/matrix.h. The root holds them, and the other ranks hear nothing. */
#include "linalg/storage.h"

static hz_status create(hz_matrix *matrix) {
    matrix->arrow = hz_arrow_create(matrix->solver->shape);
    return matrix->arrow ? HZ_OK : HZ_NO_MEMORY(&matrix->solver->context->error);
}

static void release(hz_matrix *matrix) {
    matrix->solver->failed |= matrix->arrow->failed;
    hz_arrow_free(matrix->arrow);
    matrix->arrow = NULL;
}

static void combine(hz_matrix *matrix, double keep, double factor, const hz_matrix *other) {
    hz_arrow_combine(matrix->arrow, keep, factor, other->arrow);
}

static void add_entries(hz_matrix *matrix, const hz_entry *entries, size_t count) {
    hz_arrow_add_entries(matrix->arrow, entries, count);
}

static void add_outer(hz_matrix *matrix, const double *u, const double *v) {
    hz_arrow_add_outer(matrix->arrow, u, v);
}

static void hold(hz_matrix *matrix, const bool *held, double diagonal) {
    hz_arrow_hold(matrix->arrow, held, diagonal);
}

static void read_diagonal(const hz_matrix *matrix, double *diagonal) {
    hz_arrow_diagonal(matrix->arrow, diagonal);
}

static void read_corner(const hz_matrix *matrix, size_t size, double *corner) {
    for (size_t row = 0; row < size; row++) hz_arrow_row(matrix->arrow, row, NULL, size, corner + row * size);
}

static void multiply(const hz_matrix *matrix, const double *vectors, size_t count, double *products) {
    hz_arrow_multiply(matrix->arrow, vectors, count, products);
}

static size_t factorize(hz_matrix *matrix) {
    return hz_arrow_factor(matrix->arrow);
}

static void solve(const hz_matrix *factor, double *vectors, size_t count) {
    hz_arrow_solve(factor->arrow, vectors, count);
}

static void invert(hz_matrix *factor) {
    hz_arrow_invert(factor->arrow);
}

static hz_status sandwich(const hz_matrix *bread, hz_matrix *meat) {
    hz_arrow_sandwich(bread->arrow, meat->arrow);
    return hz_solver_check(meat->solver);
}

static hz_status publish(const hz_matrix *matrix) {
    hz_solver *solver = matrix->solver;
    hz_row_block_clear(&solver->published);
    hz_arrow *copy = hz_arrow_create(solver->shape);
    if (copy) hz_arrow_combine(copy, 0, 1, matrix->arrow);
    solver->published = (hz_row_block){.size = solver->size, .compact = true, .arrow = copy};
    return copy && !copy->failed ? HZ_OK : HZ_NO_MEMORY(&solver->context->error);
}

const hz_matrix_type hz_arrow_matrix = {create, release,       combine,     add_entries, add_outer,
                                        hold,   read_diagonal, read_corner, multiply,    factorize,
                                        solve,  invert,        sandwich,    publish};
