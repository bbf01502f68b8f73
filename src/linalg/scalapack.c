/* Matrices are block-cyclic over a nearly square grid of all ranks. */
#include "linalg/storage.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>

/* ScaLAPACK ships no headers. Its Fortran routines take the lengths of their texts last; the PBLAS are written in C. */
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *grid, const char *order, int rows, int columns);
void Cblacs_gridexit(int grid);
void pdpotrf_(const char *triangle, const int *size, double *a, const int *ia, const int *ja, const int *a_shape,
              int *info, size_t length);
void pdpotri_(const char *triangle, const int *size, double *a, const int *ia, const int *ja, const int *a_shape,
              int *info, size_t length);
void pdpotrs_(const char *triangle, const int *size, const int *count, const double *a, const int *ia, const int *ja,
              const int *a_shape, double *b, const int *ib, const int *jb, const int *b_shape, int *info,
              size_t length);
void pdtran_(const int *rows, const int *columns, const double *alpha, const double *a, const int *ia, const int *ja,
             const int *a_shape, const double *beta, double *c, const int *ic, const int *jc, const int *c_shape);
void pdgemm_(const char *a_form, const char *b_form, const int *m, const int *n, const int *k, const double *alpha,
             const double *a, const int *ia, const int *ja, const int *a_shape, const double *b, const int *ib,
             const int *jb, const int *b_shape, const double *beta, double *c, const int *ic, const int *jc,
             const int *c_shape);

enum { LARGEST_BLOCK = 128 };
static const int first = 1;
static const double one = 1, zero = 0;

typedef struct descriptor {
    int fields[9];
} descriptor;

static descriptor describe(int grid, size_t rows, size_t columns, size_t row_block, size_t column_block, size_t held) {
    return (descriptor){
        {1, grid, (int)rows, (int)columns, (int)row_block, (int)column_block, 0, 0, (int)hz_larger(held, 1)}};
}

static descriptor shape_of(const hz_solver *solver, size_t columns) {
    return describe(solver->grid, solver->size, columns, solver->block, solver->block, solver->rows.count);
}

static int open_grid(const hz_context *context, size_t rows, size_t columns) {
    int handle = Csys2blacs_handle(context->comm), grid = handle;
    Cblacs_gridinit(&grid, "Row", (int)rows, (int)columns);
    Cfree_blacs_system_handle(handle);
    return grid;
}

void hz_scalapack_open(hz_solver *solver) {
    size_t ranks = (size_t)solver->context->ranks, rank = (size_t)solver->context->rank;
    size_t rows = (size_t)sqrt((double)ranks);
    while (ranks % rows != 0) rows--;
    size_t columns = ranks / rows;
    solver->rows = (hz_grid_dimension){.processes = rows, .place = rank / columns};
    solver->columns = (hz_grid_dimension){.processes = columns, .place = rank % columns};
    solver->block = hz_larger(2, hz_smaller(LARGEST_BLOCK, solver->size / (4 * columns)));
    solver->grid = open_grid(solver->context, rows, columns);
}

void hz_scalapack_close(hz_solver *solver) {
    Cblacs_gridexit(solver->grid);
}

static size_t factor(hz_matrix *matrix) {
    hz_solver *solver = matrix->solver;
    int size = (int)solver->size, info = 0;
    descriptor shape = shape_of(solver, solver->size);
    pdpotrf_("L", &size, matrix->values, &first, &first, shape.fields, &info, 1);
    double failed = info > 0 ? (double)(info - 1) : INFINITY;
    for (size_t i = 0; i < solver->size && (double)i < failed; i++) {
        const double *cell = hz_matrix_cell(matrix, i, i);
        if (cell && !isfinite(*cell)) failed = (double)i;
    }
    hz_allreduce_min(solver->context, &failed, 1);
    return isfinite(failed) ? (size_t)failed : HZ_NONE;
}

static void solve(const hz_matrix *matrix, double *vectors, size_t count) {
    hz_solver *solver = matrix->solver;
    const hz_grid_dimension *rows = &solver->rows;
    double *own = solver->spare;
    for (size_t v = 0; v < count; v++)
        for (size_t i = 0; hz_dimension_owner(solver, &solver->columns, v) == solver->columns.place && i < rows->count;
             i++)
            *own++ = vectors[v * solver->size + rows->indices[i]];
    int size = (int)solver->size, width = (int)count, info = 0;
    descriptor shape = shape_of(solver, solver->size), panel = shape_of(solver, count);
    pdpotrs_("L", &size, &width, matrix->values, &first, &first, shape.fields, solver->spare, &first, &first,
             panel.fields, &info, 1);
    memset(vectors, 0, count * solver->size * sizeof *vectors);
    own = solver->spare;
    for (size_t v = 0; v < count; v++)
        for (size_t i = 0; hz_dimension_owner(solver, &solver->columns, v) == solver->columns.place && i < rows->count;
             i++)
            vectors[v * solver->size + rows->indices[i]] = *own++;
}

static void invert(hz_matrix *matrix) {
    hz_solver *solver = matrix->solver;
    int size = (int)solver->size, info = 0;
    descriptor shape = shape_of(solver, solver->size);
    pdpotri_("L", &size, matrix->values, &first, &first, shape.fields, &info, 1);
    /* That leaves the lower triangle only. */
    memset(solver->spare, 0, solver->rows.count * solver->columns.count * sizeof(double));
    pdtran_(&size, &size, &one, matrix->values, &first, &first, shape.fields, &zero, solver->spare, &first, &first,
            shape.fields);
    for (size_t j = 0; j < solver->columns.count; j++)
        for (size_t i = 0; i < solver->rows.count && solver->rows.indices[i] < solver->columns.indices[j]; i++)
            matrix->values[j * solver->rows.count + i] = solver->spare[j * solver->rows.count + i];
}

static void multiply(const hz_matrix *a, const hz_matrix *b, hz_matrix *product) {
    int size = (int)a->solver->size;
    descriptor shape = shape_of(a->solver, a->solver->size);
    pdgemm_("N", "N", &size, &size, &size, &one, a->values, &first, &first, shape.fields, b->values, &first, &first,
            shape.fields, &zero, product->values, &first, &first, shape.fields);
}

/* The columns from `first` up to `end`. */
typedef struct column_run {
    size_t first, end;
} column_run;

/* A rank is to hold a run of whole columns. This is the part of it that starts `skipped` columns in, and is at most
 * `width` wide. */
static column_run run_of(const hz_solver *solver, size_t rank, size_t skipped, size_t width) {
    size_t ranks = (size_t)solver->context->ranks, each = (solver->size + ranks - 1) / ranks;
    size_t end = hz_smaller(solver->size, (rank + 1) * each), start = hz_smaller(end, rank * each + skipped);
    return (column_run){start, hz_smaller(end, start + width)};
}

/* Copies this rank's entries of every rank's run to `outgoing`, and counts them by rank. */
static void pack_runs(const hz_matrix *matrix, size_t skipped, double *outgoing, size_t *counts) {
    const hz_solver *solver = matrix->solver;
    size_t height = solver->rows.count, j = 0;
    for (size_t rank = 0; rank < (size_t)solver->context->ranks; rank++) {
        column_run run = run_of(solver, rank, skipped, solver->block);
        counts[rank] = 0;
        for (; j < solver->columns.count && solver->columns.indices[j] < run.end; j++) {
            if (solver->columns.indices[j] < run.first) continue;
            memcpy(outgoing, matrix->values + j * height, height * sizeof *outgoing);
            outgoing += height;
            counts[rank] += height;
        }
    }
}

/* `received` is in the order of the senders, which fill the grid row by row. */
static void unpack_run(const hz_solver *solver, size_t skipped, const double *received, hz_row_block *published) {
    column_run run = run_of(solver, (size_t)solver->context->rank, skipped, solver->block);
    size_t block = solver->block, size = solver->size;
    for (size_t sender = 0; sender < (size_t)solver->context->ranks; sender++) {
        size_t row_place = sender / solver->columns.processes, column_place = sender % solver->columns.processes;
        for (size_t column = run.first; column < run.end; column++) {
            if (hz_dimension_owner(solver, &solver->columns, column) != column_place) continue;
            double *values = published->values + (column - published->first_row) * size;
            for (size_t row = row_place * block; row < size; row += solver->rows.processes * block) {
                size_t count = hz_smaller(block, size - row);
                memcpy(values + row, received, count * sizeof *values);
                received += count;
            }
        }
    }
}

/* Gives each rank a run of whole columns, which by symmetry is a run of rows, one block's width at a time.
 * ScaLAPACK's own Cpdgemr2d sizes its buffers in a 32-bit int, and ends the process once a rank holds 2 GiB. */
static hz_status publish(const hz_matrix *matrix, hz_row_block *published) {
    hz_solver *solver = matrix->solver;
    hz_context *context = solver->context;
    size_t size = solver->size, *counts = HZ_NEW(size_t, (size_t)context->ranks);
    column_run own = run_of(solver, (size_t)context->rank, 0, size);
    size_t rows = own.end - own.first;
    *published =
        (hz_row_block){.size = size, .first_row = own.first, .rows = rows, .values = HZ_NEW(double, rows *size)};
    hz_status status = hz_agree_allocated(context, published->values && counts);
    for (size_t skipped = 0; counts && status == HZ_OK && skipped < run_of(solver, 0, 0, size).end;
         skipped += solver->block) {
        void *received;
        size_t received_count;
        pack_runs(matrix, skipped, solver->spare, counts);
        status = hz_exchange(context, solver->spare, counts, sizeof(double), &received, &received_count);
        if (status == HZ_OK) unpack_run(solver, skipped, received, published);
        free(received);
    }
    free(counts);
    return status;
}

const hz_backend hz_scalapack_backend = {"scalapack", factor, solve, invert, multiply, publish};
