/* Each call goes to the solver's type of matrix. */
#include "linalg/storage.h"

hz_status hz_matrix_create(hz_solver *solver, hz_matrix **matrix) {
    for (hz_matrix *slot = solver->matrices; slot < solver->matrices + HZ_MOST_MATRICES; slot++) {
        if (slot->values || slot->arrow) continue;
        HZ_TRY(solver->type->create(slot));
        *matrix = slot;
        return HZ_OK;
    }
    return HZ_NO_MEMORY(&solver->context->error);
}

void hz_matrix_free(hz_matrix *matrix) {
    if (matrix) matrix->solver->type->release(matrix);
}

void hz_matrix_combine(hz_matrix *matrix, double keep, double factor, const hz_matrix *other) {
    matrix->solver->type->combine(matrix, keep, factor, other);
}

void hz_matrix_add_entries(hz_matrix *matrix, const hz_entry *entries, size_t count) {
    matrix->solver->type->add_entries(matrix, entries, count);
}

void hz_matrix_add_outer(hz_matrix *matrix, const double *u, const double *v) {
    matrix->solver->type->add_outer(matrix, u, v);
}

void hz_matrix_hold(hz_matrix *matrix, const bool *held, double diagonal) {
    matrix->solver->type->hold(matrix, held, diagonal);
}

void hz_matrix_diagonal(const hz_matrix *matrix, double *diagonal) {
    matrix->solver->type->diagonal(matrix, diagonal);
}

void hz_matrix_corner(const hz_matrix *matrix, size_t size, double *corner) {
    matrix->solver->type->corner(matrix, size, corner);
}

void hz_matrix_multiply(const hz_matrix *matrix, const double *vectors, size_t count, double *products) {
    matrix->solver->type->multiply(matrix, vectors, count, products);
}

size_t hz_matrix_factor(hz_matrix *matrix) {
    return matrix->solver->type->factor(matrix);
}

void hz_matrix_solve(const hz_matrix *factor, double *vectors, size_t count) {
    factor->solver->type->solve(factor, vectors, count);
}

void hz_matrix_invert(hz_matrix *factor) {
    factor->solver->type->invert(factor);
}

hz_status hz_matrix_sandwich(const hz_matrix *bread, hz_matrix *meat) {
    return meat->solver->type->sandwich(bread, meat);
}

hz_status hz_matrix_publish(const hz_matrix *matrix) {
    return matrix->solver->type->publish(matrix);
}
