#include "linalg/reduced.h"

#include "linalg/storage.h"

size_t hz_reduced_size(const hz_matrix *factor) {
    return factor->arrow ? factor->arrow->shape.corner : factor->solver->size;
}

void hz_reduced_solve(const hz_matrix *factor, double *vectors, size_t count) {
    if (factor->arrow)
        hz_arrow_reduced_solve(factor->arrow, vectors, count);
    else
        hz_matrix_solve(factor, vectors, count);
}

void hz_reduced_multiply(const hz_matrix *matrix, const hz_matrix *factor, double *vectors, size_t count) {
    if (factor->arrow)
        hz_arrow_reduced_multiply(matrix->arrow, factor->arrow, vectors, count);
    else
        hz_matrix_multiply(matrix, vectors, count, vectors);
}

void hz_reduced_extend(const hz_matrix *factor, double *vector) {
    if (factor->arrow) hz_arrow_extend(factor->arrow, vector);
}
