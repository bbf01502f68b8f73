#include "linalg/storage.h"

/* The block-cyclic layout: blocks of indices are dealt to the processes in turn. */
static size_t local_index(const hz_solver *solver, const hz_grid_dimension *dimension, size_t index) {
    return index / (solver->block * dimension->processes) * solver->block + index % solver->block;
}

double *hz_matrix_cell(const hz_matrix *matrix, size_t row, size_t column) {
    const hz_solver *solver = matrix->solver;
    if (solver->rows.processes * solver->columns.processes == 1) return matrix->values + column * solver->size + row;
    if (hz_dimension_owner(solver, &solver->rows, row) != solver->rows.place ||
        hz_dimension_owner(solver, &solver->columns, column) != solver->columns.place)
        return NULL;
    return matrix->values + local_index(solver, &solver->columns, column) * solver->rows.count +
           local_index(solver, &solver->rows, row);
}

void hz_matrix_add_own(hz_matrix *matrix, hz_entry entry) {
    double *cell = hz_matrix_cell(matrix, entry.row, entry.column);
    if (cell) *cell += entry.value;
    if (entry.row != entry.column && (cell = hz_matrix_cell(matrix, entry.column, entry.row))) *cell += entry.value;
}
