#include "exposures/score/submatrix.h"

#include "linalg/dense.h"

bool hz_submatrix_factor(const double *matrix, const bool *used, size_t size, double *factor) {
    for (size_t j = 0; j < size; j++)
        for (size_t k = 0; k < size; k++) factor[j * size + k] = used[j] && used[k] ? matrix[j * size + k] : j == k;
    return hz_dense_factor(factor, size) == HZ_NONE;
}

bool hz_submatrix_invert(const double *matrix, const bool *used, size_t size, double *inverse) {
    if (!hz_submatrix_factor(matrix, used, size, inverse)) return false;
    hz_dense_invert(inverse, size);
    for (size_t k = 0; k < size; k++)
        if (!used[k]) inverse[k * size + k] = 0;
    return true;
}

void hz_submatrix_whiten(const double *factor, const bool *used, size_t size, double *vector) {
    for (size_t k = 0; k < size; k++)
        vector[k] = used[k] ? (vector[k] - hz_dot(factor + k * size, vector, k)) / factor[k * size + k] : 0;
}

double hz_bilinear_form(const double *a, const double *matrix, const double *b, size_t size) {
    double sum = 0;
    for (size_t j = 0; j < size; j++) sum += a[j] * hz_dot(matrix + j * size, b, size);
    return sum;
}
