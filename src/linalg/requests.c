/* The root's side of matrices that are held whole: each call becomes one or more requests. */
#include "linalg/operations.h"

#include <string.h>

static size_t command(const hz_matrix *matrix, hz_operation operation, hz_request request) {
    request.target = hz_matrix_number(matrix);
    return hz_solver_command(matrix->solver, operation, request);
}

static hz_status create(hz_matrix *matrix) {
    return (hz_status)command(matrix, HZ_OP_CREATE, (hz_request){0});
}

static void release(hz_matrix *matrix) {
    command(matrix, HZ_OP_FREE, (hz_request){0});
}

static void combine(hz_matrix *matrix, double keep, double factor, const hz_matrix *other) {
    command(matrix, HZ_OP_COMBINE, (hz_request){.source = hz_matrix_number(other), .numbers = {keep, factor}});
}

static void add_entries(hz_matrix *matrix, const hz_entry *entries, size_t count) {
    size_t room = matrix->solver->size * HZ_VECTOR_BATCH * sizeof(double) / sizeof *entries;
    for (size_t done = 0; done < count; done += room) {
        size_t part = hz_smaller(room, count - done);
        memcpy(matrix->solver->operands, entries + done, part * sizeof *entries);
        command(matrix, HZ_OP_ADD_ENTRIES, (hz_request){.count = part});
    }
}

static void add_outer(hz_matrix *matrix, const double *u, const double *v) {
    hz_solver *solver = matrix->solver;
    memcpy(solver->operands, u, solver->size * sizeof *u);
    memcpy(solver->operands + solver->size, v, solver->size * sizeof *v);
    command(matrix, HZ_OP_ADD_OUTER, (hz_request){0});
}

static void hold(hz_matrix *matrix, const bool *held, double diagonal) {
    for (size_t i = 0; i < matrix->solver->size; i++) matrix->solver->operands[i] = held[i];
    command(matrix, HZ_OP_HOLD, (hz_request){.numbers = {diagonal}});
}

static void read_diagonal(const hz_matrix *matrix, double *diagonal) {
    command(matrix, HZ_OP_DIAGONAL, (hz_request){0});
    memcpy(diagonal, matrix->solver->results, matrix->solver->size * sizeof *diagonal);
}

static void read_corner(const hz_matrix *matrix, size_t size, double *corner) {
    for (size_t first = 0; first < size; first += HZ_VECTOR_BATCH) {
        command(matrix, HZ_OP_COLUMNS, (hz_request){.source = first, .count = size});
        memcpy(corner + first * size, matrix->solver->results,
               hz_smaller(HZ_VECTOR_BATCH, size - first) * size * sizeof *corner);
    }
}

static void transform(const hz_matrix *matrix, hz_operation operation, const double *vectors, size_t count,
                      double *results) {
    hz_solver *solver = matrix->solver;
    for (size_t done = 0; done < count; done += HZ_VECTOR_BATCH) {
        size_t part = hz_smaller(HZ_VECTOR_BATCH, count - done), bytes = part * solver->size * sizeof *vectors;
        memcpy(solver->operands, vectors + done * solver->size, bytes);
        command(matrix, operation, (hz_request){.count = part});
        memcpy(results + done * solver->size, solver->results, bytes);
    }
}

static void multiply(const hz_matrix *matrix, const double *vectors, size_t count, double *products) {
    transform(matrix, HZ_OP_MULTIPLY, vectors, count, products);
}

static size_t factorize(hz_matrix *matrix) {
    return command(matrix, HZ_OP_FACTOR, (hz_request){0});
}

static void solve(const hz_matrix *factor, double *vectors, size_t count) {
    transform(factor, HZ_OP_SOLVE, vectors, count, vectors);
}

static void invert(hz_matrix *factor) {
    command(factor, HZ_OP_INVERT, (hz_request){0});
}

static hz_status sandwich(const hz_matrix *bread, hz_matrix *meat) {
    return (hz_status)command(meat, HZ_OP_SANDWICH, (hz_request){.source = hz_matrix_number(bread)});
}

static hz_status publish(const hz_matrix *matrix) {
    return (hz_status)command(matrix, HZ_OP_PUBLISH, (hz_request){0});
}

const hz_matrix_type hz_whole_matrix = {create, release,       combine,     add_entries, add_outer,
                                        hold,   read_diagonal, read_corner, multiply,    factorize,
                                        solve,  invert,        sandwich,    publish};
