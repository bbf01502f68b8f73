/* How matrices are held. LAPACK is the case of a 1 x 1 process grid, so only the factorizations exist twice. */
#ifndef HZ_LINALG_STORAGE_H
#define HZ_LINALG_STORAGE_H

#include "linalg/solver.h"

enum { HZ_MOST_MATRICES = 64, HZ_VECTOR_BATCH = 32 /* vectors that travel together */ };

/* The rows, or the columns, that this rank holds. */
typedef struct hz_grid_dimension {
    size_t processes, place;
    size_t count, *indices; /* ascending */
} hz_grid_dimension;

struct hz_matrix {
    hz_solver *solver;
    /* One of these, or neither while this slot is free. */
    double *values; /* column-major, both triangles */
    hz_arrow *arrow;
};

/* The functions of matrix.h. */
typedef struct hz_matrix_type {
    hz_status (*create)(hz_matrix *slot);
    void (*release)(hz_matrix *matrix);
    void (*combine)(hz_matrix *matrix, double keep, double factor, const hz_matrix *other);
    void (*add_entries)(hz_matrix *matrix, const hz_entry *entries, size_t count);
    void (*add_outer)(hz_matrix *matrix, const double *u, const double *v);
    void (*hold)(hz_matrix *matrix, const bool *held, double diagonal);
    void (*diagonal)(const hz_matrix *matrix, double *diagonal);
    void (*corner)(const hz_matrix *matrix, size_t size, double *corner);
    void (*multiply)(const hz_matrix *matrix, const double *vectors, size_t count, double *products);
    size_t (*factor)(hz_matrix *matrix);
    void (*solve)(const hz_matrix *factor, double *vectors, size_t count);
    void (*invert)(hz_matrix *factor);
    hz_status (*sandwich)(const hz_matrix *bread, hz_matrix *meat);
    hz_status (*publish)(const hz_matrix *matrix);
} hz_matrix_type;

extern const hz_matrix_type hz_whole_matrix, hz_arrow_matrix;

/* For whole matrices. */
typedef struct hz_backend {
    const char *name;
    size_t (*factor)(hz_matrix *matrix);
    /* Every rank has the vectors; the solutions are the sum of what the ranks leave there. */
    void (*solve)(const hz_matrix *factor, double *vectors, size_t count);
    void (*invert)(hz_matrix *factor);
    void (*multiply)(const hz_matrix *a, const hz_matrix *b, hz_matrix *product);
    hz_status (*publish)(const hz_matrix *matrix, hz_row_block *published);
} hz_backend;

struct hz_solver {
    hz_context *context;
    const hz_matrix_type *type;
    const hz_arrow_shape *shape; /* NULL for whole matrices */
    bool failed;                 /* memory ran out for an arrow that has since been freed */
    const hz_backend *backend;
    size_t size, block;
    hz_grid_dimension rows, columns;
    int grid; /* the BLACS context */
    hz_matrix matrices[HZ_MOST_MATRICES];
    double *spare;              /* room for one more matrix's values */
    double *operands, *results; /* room for HZ_VECTOR_BATCH vectors each */
    hz_row_block published;
};

extern const hz_backend hz_lapack_backend, hz_scalapack_backend;

/* Sets `block`, `grid` and the axes' processes and places. */
void hz_scalapack_open(hz_solver *solver);
void hz_scalapack_close(hz_solver *solver);

static inline size_t hz_dimension_owner(const hz_solver *solver, const hz_grid_dimension *dimension, size_t index) {
    return index / solver->block % dimension->processes;
}

/* Where this rank keeps an entry, or NULL. */
double *hz_matrix_cell(const hz_matrix *matrix, size_t row, size_t column);

/* Adds an entry and its mirror image, as far as this rank holds them. */
void hz_matrix_add_own(hz_matrix *matrix, hz_entry entry);

#endif
