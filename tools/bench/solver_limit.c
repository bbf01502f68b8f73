/* Checks ScaLAPACK's matrices at sizes where 32-bit byte counts overflow, against closed forms.
 *
 *   mpirun -n 2 build/bench/solver_limit SIZE [invert]
 *
 * The matrix is the precision of a first-order autoregression, whose inverse has the entries RHO^|i - j|. It is
 * published as it is, which takes 16 SIZE^2 bytes over all ranks. With "invert" it is first factorized and inverted,
 * which takes SIZE^3 operations and half as much memory again. From 23,200 on, each of two ranks holds over 2 GiB. */
#include "base/clock.h"
#include "base/limits.h"
#include "linalg/solver.h"
#include "parallel/collective.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

void openblas_set_num_threads(int threads);

/* So near 1 that no entry of the inverse is too small to check. */
static const double RHO = 0.9999;

typedef struct trial {
    hz_solver *solver;
    size_t size;
    bool invert;
} trial;

static double entry_of(size_t size, size_t row, size_t column) {
    if (row == column) return (row == 0 || row == size - 1 ? 1 : 1 + RHO * RHO) / (1 - RHO * RHO);
    return row == column + 1 || column == row + 1 ? -RHO / (1 - RHO * RHO) : 0;
}

static hz_status operate(void *state) {
    const trial *run = state;
    static hz_entry entries[2 * HZ_MAX_CROSSED_PARAMETERS];
    size_t count = 0;
    for (uint32_t row = 0; row < run->size; row++)
        for (uint32_t column = row > 0 ? row - 1 : 0; column <= row; column++)
            entries[count++] = (hz_entry){row, column, entry_of(run->size, row, column)};
    hz_matrix *matrix;
    HZ_TRY(hz_matrix_create(run->solver, &matrix));
    hz_matrix_add_entries(matrix, entries, count);
    if (run->invert && hz_matrix_factor(matrix) == HZ_NONE) hz_matrix_invert(matrix);
    return hz_matrix_publish(matrix);
}

static void serve(void *solver, const hz_request *request) {
    hz_solver_execute(solver, request);
}

static int64_t wrong_entries(const trial *run, const hz_row_block *own) {
    static double powers[HZ_MAX_CROSSED_PARAMETERS];
    for (size_t lag = 0; lag < run->size; lag++) powers[lag] = pow(RHO, (double)lag);
    int64_t wrong = 0;
    for (size_t row = own->first_row; row < own->first_row + own->rows; row++)
        for (size_t column = 0; column < run->size; column++) {
            double expected = run->invert ? powers[hz_larger(row, column) - hz_smaller(row, column)]
                                          : entry_of(run->size, row, column);
            wrong += !(fabs(own->values[(row - own->first_row) * run->size + column] - expected) < 1e-6);
        }
    return wrong;
}

int main(int argc, char **argv) {
    trial run = {.size = argc > 1 ? strtoul(argv[1], NULL, 10) : 0,
                 .invert = argc > 2 && strcmp(argv[2], "invert") == 0};
    hz_context *context;
    if (run.size < 2 || run.size > HZ_MAX_CROSSED_PARAMETERS) {
        fprintf(stderr, "usage: solver_limit SIZE [invert], with a SIZE from 2 to %d\n", HZ_MAX_CROSSED_PARAMETERS);
        return 2;
    }
    MPI_Init(&argc, &argv);
    openblas_set_num_threads(1);
    if (hz_context_create(MPI_COMM_WORLD, &context) != HZ_OK) return 1;
    double start = hz_seconds();
    int64_t counts[2] = {0}; /* of rows, and of wrong entries */
    if (hz_solver_create(context, HZ_SOLVER_SCALAPACK, run.size, &run.solver) == HZ_OK &&
        hz_run_on_root(context, operate, &run, serve, run.solver) == HZ_OK) {
        hz_row_block own = hz_solver_take_published(run.solver);
        counts[0] = (int64_t)own.rows;
        counts[1] = wrong_entries(&run, &own);
        hz_row_block_clear(&own);
    }
    hz_allreduce_counts(context, counts, 2);
    if (hz_is_root(context))
        printf("%lld of %zu rows on %d ranks, %lld wrong entries, %.0f s\n", (long long)counts[0], run.size,
               context->ranks, (long long)counts[1], hz_seconds() - start);
    hz_solver_free(run.solver);
    hz_context_free(context);
    MPI_Finalize();
    return counts[0] != (int64_t)run.size || counts[1] > 0;
}
