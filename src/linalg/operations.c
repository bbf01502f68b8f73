#include "linalg/operations.h"

#include "parallel/collective.h"

#include <string.h>

static size_t cell_count(const hz_solver *solver) {
    return solver->rows.count * solver->columns.count;
}

static void receive(hz_solver *solver, size_t bytes) {
    if (hz_solver_is_distributed(solver)) hz_broadcast(solver->context, solver->operands, bytes);
}

static void start_answer(hz_solver *solver, size_t count) {
    memset(solver->results, 0, count * sizeof(double));
}

static void answer(hz_solver *solver, size_t count) {
    if (hz_solver_is_distributed(solver)) hz_allreduce_numbers(solver->context, solver->results, count);
}

static void release(hz_matrix *matrix) {
    free(matrix->values);
    matrix->values = NULL;
}

static hz_status create(hz_solver *solver, hz_matrix *matrix) {
    matrix->values = hz_aligned(cell_count(solver), sizeof(double));
    hz_status status = matrix->values ? HZ_OK : HZ_NO_MEMORY(&solver->context->error);
    if (hz_solver_is_distributed(solver)) status = hz_agree(solver->context, status);
    if (status != HZ_OK) release(matrix);
    return status;
}

static void combine(const hz_solver *solver, double *values, double keep, double factor, const double *other) {
    for (size_t i = 0, count = cell_count(solver); i < count; i++)
        values[i] = (keep == 0 ? 0 : keep * values[i]) + (factor == 0 ? 0 : factor * other[i]);
}

static void add_entries(hz_solver *solver, hz_matrix *matrix, size_t count) {
    receive(solver, count * sizeof(hz_entry));
    for (size_t i = 0; i < count; i++) {
        hz_entry entry;
        memcpy(&entry, (char *)solver->operands + i * sizeof entry, sizeof entry);
        hz_matrix_add_own(matrix, entry);
    }
}

static void add_outer(hz_solver *solver, double *values) {
    receive(solver, 2 * solver->size * sizeof(double));
    const double *u = solver->operands, *v = u + solver->size;
    const size_t *rows = solver->rows.indices;
    for (size_t j = 0; j < solver->columns.count; j++, values += solver->rows.count) {
        double u_column = u[solver->columns.indices[j]], v_column = v[solver->columns.indices[j]];
        if (u_column == 0 && v_column == 0) continue;
        for (size_t i = 0; i < solver->rows.count; i++) values[i] += u[rows[i]] * v_column + v[rows[i]] * u_column;
    }
}

static void hold(hz_solver *solver, double *values, double diagonal) {
    receive(solver, solver->size * sizeof(double));
    const double *held = solver->operands;
    const size_t *rows = solver->rows.indices, *columns = solver->columns.indices;
    for (size_t i = 0; i < solver->rows.count; i++)
        for (size_t j = 0; held[rows[i]] != 0 && j < solver->columns.count; j++) values[j * solver->rows.count + i] = 0;
    for (size_t j = 0; j < solver->columns.count; j++)
        for (size_t i = 0; held[columns[j]] != 0 && i < solver->rows.count; i++)
            values[j * solver->rows.count + i] = rows[i] == columns[j] ? diagonal : 0;
}

static void diagonal(hz_solver *solver, const hz_matrix *matrix) {
    for (size_t i = 0; i < solver->size; i++) {
        const double *cell = hz_matrix_cell(matrix, i, i);
        solver->results[i] = cell ? *cell : 0;
    }
    answer(solver, solver->size);
}

/* The first `length` rows of up to HZ_VECTOR_BATCH of the first `length` columns, from `first` on. */
static void columns(hz_solver *solver, const hz_matrix *matrix, size_t first, size_t length) {
    size_t count = hz_smaller(HZ_VECTOR_BATCH, length - first);
    for (size_t j = 0; j < count; j++)
        for (size_t i = 0; i < length; i++) {
            const double *cell = hz_matrix_cell(matrix, i, first + j);
            solver->results[j * length + i] = cell ? *cell : 0;
        }
    answer(solver, count * length);
}

static void multiply(hz_solver *solver, const double *values, size_t count) {
    receive(solver, count * solver->size * sizeof(double));
    start_answer(solver, count * solver->size);
    for (size_t j = 0; j < solver->columns.count; j++, values += solver->rows.count)
        for (size_t v = 0; v < count; v++) {
            double factor = solver->operands[v * solver->size + solver->columns.indices[j]];
            double *product = solver->results + v * solver->size;
            for (size_t i = 0; factor != 0 && i < solver->rows.count; i++)
                product[solver->rows.indices[i]] += factor * values[i];
        }
    answer(solver, count * solver->size);
}

static void solve(hz_solver *solver, const hz_matrix *factor, size_t count) {
    receive(solver, count * solver->size * sizeof(double));
    memcpy(solver->results, solver->operands, count * solver->size * sizeof(double));
    solver->backend->solve(factor, solver->results, count);
    answer(solver, count * solver->size);
}

static void sandwich(hz_solver *solver, const hz_matrix *bread, hz_matrix *meat) {
    hz_matrix half = {.solver = solver, .values = solver->spare};
    solver->backend->multiply(bread, meat, &half);
    solver->backend->multiply(&half, bread, meat);
}

static size_t execute(hz_solver *solver, const hz_request *request) {
    hz_matrix *matrix = &solver->matrices[request->target];
    switch ((hz_operation)request->code) {
    case HZ_OP_CREATE: return create(solver, matrix);
    case HZ_OP_FREE: release(matrix); break;
    case HZ_OP_COMBINE:
        combine(solver, matrix->values, request->numbers[0], request->numbers[1],
                solver->matrices[request->source].values);
        break;
    case HZ_OP_ADD_ENTRIES: add_entries(solver, matrix, request->count); break;
    case HZ_OP_ADD_OUTER: add_outer(solver, matrix->values); break;
    case HZ_OP_HOLD: hold(solver, matrix->values, request->numbers[0]); break;
    case HZ_OP_DIAGONAL: diagonal(solver, matrix); break;
    case HZ_OP_COLUMNS: columns(solver, matrix, request->source, request->count); break;
    case HZ_OP_MULTIPLY: multiply(solver, matrix->values, request->count); break;
    case HZ_OP_FACTOR: return solver->backend->factor(matrix);
    case HZ_OP_SOLVE: solve(solver, matrix, request->count); break;
    case HZ_OP_INVERT: solver->backend->invert(matrix); break;
    case HZ_OP_SANDWICH: sandwich(solver, &solver->matrices[request->source], matrix); break;
    case HZ_OP_PUBLISH:
        hz_row_block_clear(&solver->published);
        return solver->backend->publish(matrix, &solver->published);
    }
    return 0;
}

void hz_solver_execute(hz_solver *solver, const hz_request *request) {
    (void)execute(solver, request);
}

size_t hz_solver_command(hz_solver *solver, hz_operation operation, hz_request request) {
    request.service = HZ_SERVICE_MATRIX;
    request.code = (int)operation;
    if (hz_solver_is_distributed(solver)) hz_broadcast_request(solver->context, request);
    return execute(solver, &request);
}
