/* The root holds whole matrices. */
#include "linalg/dense.h"
#include "linalg/storage.h"

#include <cblas.h>

static size_t factor(hz_matrix *matrix) {
    return hz_dense_factor(matrix->values, matrix->solver->size);
}

static void solve(const hz_matrix *matrix, double *vectors, size_t count) {
    hz_dense_solve(matrix->values, matrix->solver->size, vectors, count);
}

static void invert(hz_matrix *matrix) {
    hz_dense_invert(matrix->values, matrix->solver->size);
}

static void multiply(const hz_matrix *a, const hz_matrix *b, hz_matrix *product) {
    int size = (int)a->solver->size;
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, size, size, size, 1, a->values, size, b->values, size, 0,
                product->values, size);
}

static hz_status publish(const hz_matrix *matrix, hz_row_block *published) {
    size_t size = matrix->solver->size;
    double *values = hz_duplicate(matrix->values, size * size, sizeof *values);
    if (!values) return HZ_NO_MEMORY(&matrix->solver->context->error);
    *published = (hz_row_block){.size = size, .rows = size, .values = values};
    return HZ_OK;
}

const hz_backend hz_lapack_backend = {"lapack", factor, solve, invert, multiply, publish};
