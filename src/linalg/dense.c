/* LAPACK is column-major, so its upper triangle is our lower one. */
#include "linalg/dense.h"

#include <lapacke.h>
#include <math.h>

static lapack_int leading(size_t size) {
    return (lapack_int)hz_larger(size, 1);
}

size_t hz_dense_factor(double *matrix, size_t size) {
    lapack_int failed = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (lapack_int)size, matrix, leading(size));
    if (failed > 0) return (size_t)failed - 1;
    for (size_t i = 0; i < size; i++) {
        if (!isfinite(matrix[i * size + i])) return i;
        for (size_t j = i + 1; j < size; j++) matrix[i * size + j] = 0;
    }
    return HZ_NONE;
}

void hz_dense_solve(const double *factor, size_t size, double *vectors, size_t count) {
    (void)LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', (lapack_int)size, (lapack_int)count, factor, leading(size),
                              vectors, leading(size));
}

void hz_dense_invert(double *factor, size_t size) {
    (void)LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', (lapack_int)size, factor, leading(size));
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < i; j++) factor[j * size + i] = factor[i * size + j];
}

bool hz_dense_eigen(double *matrix, size_t size, double *values) {
    for (size_t i = 0; i < size * size; i++)
        if (!isfinite(matrix[i])) return false;
    size_t room = 66 * size + 1;
    double *work = hz_aligned(room, sizeof *work);
    bool solved = work && LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'U', (lapack_int)size, matrix, leading(size),
                                             values, work, (lapack_int)room) == 0;
    free(work);
    return solved;
}

bool hz_dense_generalized_eigen(double *a, double *b, size_t size, double *values) {
    if (hz_dense_factor(b, size) != HZ_NONE) return false;
    (void)LAPACKE_dsygst_work(LAPACK_COL_MAJOR, 1, 'U', (lapack_int)size, a, leading(size), b, leading(size));
    return hz_dense_eigen(a, size, values) &&
           LAPACKE_dtrtrs_work(LAPACK_COL_MAJOR, 'U', 'N', 'N', (lapack_int)size, (lapack_int)size, b, leading(size), a,
                               leading(size)) == 0;
}

double hz_dot(const double *a, const double *b, size_t size) {
    double total = 0;
    for (size_t i = 0; i < size; i++) total += a[i] * b[i];
    return total;
}
