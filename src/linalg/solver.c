#include "linalg/storage.h"

#include "parallel/collective.h"

/* Below this many parameters the root alone is as fast as two ranks with ScaLAPACK (tools/bench/solver.c). */
enum { DISTRIBUTED_FROM = 1500 };

static bool list_indices(const hz_solver *solver, hz_grid_dimension *dimension) {
    if (!(dimension->indices = HZ_NEW(size_t, solver->size))) return false;
    for (size_t i = 0; i < solver->size; i++)
        if (hz_dimension_owner(solver, dimension, i) == dimension->place) dimension->indices[dimension->count++] = i;
    return true;
}

static bool allocate(hz_solver *solver) {
    for (size_t i = 0; i < HZ_MOST_MATRICES; i++) solver->matrices[i].solver = solver;
    if (solver->shape || (!hz_solver_is_distributed(solver) && !hz_is_root(solver->context))) return true;
    if (!list_indices(solver, &solver->rows) || !list_indices(solver, &solver->columns)) return false;
    solver->spare = HZ_NEW(double, solver->rows.count *hz_larger(solver->columns.count, HZ_VECTOR_BATCH));
    solver->operands = hz_aligned(solver->size * HZ_VECTOR_BATCH, sizeof(double));
    solver->results = hz_aligned(solver->size * HZ_VECTOR_BATCH, sizeof(double));
    return solver->spare && solver->operands && solver->results;
}

static hz_status create(hz_context *context, bool distributed, size_t size, const hz_arrow_shape *shape,
                        hz_solver **solver) {
    hz_solver *made = HZ_NEW(hz_solver, 1);
    hz_status status = hz_agree_allocated(context, made != NULL);
    if (status != HZ_OK) {
        free(made);
        return status;
    }
    made->context = context;
    made->type = shape ? &hz_arrow_matrix : &hz_whole_matrix;
    made->shape = shape;
    made->backend = distributed ? &hz_scalapack_backend : &hz_lapack_backend;
    made->size = size;
    made->block = made->rows.processes = made->columns.processes = 1;
    if (distributed) hz_scalapack_open(made);
    status = hz_agree_allocated(context, allocate(made));
    if (status == HZ_OK)
        *solver = made;
    else
        hz_solver_free(made);
    return status;
}

hz_status hz_solver_create(hz_context *context, hz_solver_kind kind, size_t size, hz_solver **solver) {
    bool distributed =
        kind == HZ_SOLVER_SCALAPACK || (kind == HZ_SOLVER_AUTO && context->ranks > 1 && size >= DISTRIBUTED_FROM);
    return create(context, distributed, size, NULL, solver);
}

hz_status hz_solver_create_arrow(hz_context *context, const hz_arrow_shape *shape, hz_solver **solver) {
    return create(context, false, shape->size, shape, solver);
}

hz_status hz_solver_check(const hz_solver *solver) {
    bool failed = solver->failed;
    for (const hz_matrix *matrix = solver->matrices; matrix < solver->matrices + HZ_MOST_MATRICES; matrix++)
        failed |= matrix->arrow && matrix->arrow->failed;
    return failed ? HZ_NO_MEMORY(&solver->context->error) : HZ_OK;
}

hz_arrow *hz_matrix_arrow(hz_matrix *matrix) {
    return matrix->arrow;
}

void hz_solver_free(hz_solver *solver) {
    if (!solver) return;
    if (hz_solver_is_distributed(solver)) hz_scalapack_close(solver);
    for (size_t i = 0; i < HZ_MOST_MATRICES; i++) {
        free(solver->matrices[i].values);
        hz_arrow_free(solver->matrices[i].arrow);
    }
    free(solver->rows.indices);
    free(solver->columns.indices);
    free(solver->spare);
    free(solver->operands);
    free(solver->results);
    hz_row_block_clear(&solver->published);
    free(solver);
}

bool hz_solver_is_distributed(const hz_solver *solver) {
    return solver->backend == &hz_scalapack_backend;
}

const char *hz_solver_name(const hz_solver *solver) {
    return solver->shape ? "arrow" : solver->backend->name;
}

hz_row_block hz_solver_take_published(hz_solver *solver) {
    hz_row_block published = solver->published;
    solver->published = (hz_row_block){0};
    hz_broadcast(solver->context, &published.size, sizeof published.size);
    hz_broadcast(solver->context, &published.compact, sizeof published.compact);
    return published;
}

size_t hz_matrix_number(const hz_matrix *matrix) {
    return (size_t)(matrix - matrix->solver->matrices);
}

hz_matrix *hz_solver_matrix(hz_solver *solver, size_t number) {
    return &solver->matrices[number];
}

static size_t rank_of(const hz_solver *solver, size_t row, size_t column) {
    return hz_dimension_owner(solver, &solver->rows, row) * solver->columns.processes +
           hz_dimension_owner(solver, &solver->columns, column);
}

/* An entry goes to the rank that holds it and to the one that holds its mirror image. Counts them in `ends` if `sorted`
 * is NULL; otherwise `ends` says where each rank's next one goes. */
static void route(const hz_solver *solver, const hz_entry *entries, size_t count, size_t *ends, hz_entry *sorted) {
    for (size_t i = 0; i < count; i++) {
        size_t ranks[2] = {rank_of(solver, entries[i].row, entries[i].column),
                           rank_of(solver, entries[i].column, entries[i].row)};
        for (size_t copy = 0; copy < (ranks[0] == ranks[1] ? 1U : 2U); copy++) {
            if (sorted) sorted[ends[ranks[copy]]] = entries[i];
            ends[ranks[copy]]++;
        }
    }
}

hz_status hz_solver_collect(hz_solver *solver, size_t number, const hz_entry *entries, size_t count) {
    size_t ranks = (size_t)solver->context->ranks, *counts = HZ_NEW(size_t, 2 * ranks), received_count = 0;
    hz_entry *sorted = hz_uninitialized(2 * count, sizeof *sorted);
    void *received = NULL;
    hz_status status = hz_agree_allocated(solver->context, counts && sorted);
    if (status == HZ_OK) {
        size_t *starts = counts + ranks;
        route(solver, entries, count, counts, NULL);
        for (size_t rank = 1; rank < ranks; rank++) starts[rank] = starts[rank - 1] + counts[rank - 1];
        route(solver, entries, count, starts, sorted);
        status = hz_exchange(solver->context, sorted, counts, sizeof *sorted, &received, &received_count);
    }
    for (size_t i = 0; i < received_count; i++) hz_matrix_add_own(&solver->matrices[number], ((hz_entry *)received)[i]);
    free(counts);
    free(sorted);
    free(received);
    return status;
}
