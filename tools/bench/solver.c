/* One Newton step and one covariance with each solver, by the number of parameters: where ScaLAPACK starts to pay.
 *
 *   mpirun -n 2 build/bench/solver
 */
#include "linalg/solver.h"
#include "base/clock.h"

#include <math.h>
#include <stdio.h>

void openblas_set_num_threads(int threads);

enum { LARGEST = 4000, REPEATS = 3 };

typedef struct trial {
    hz_solver *solver;
    size_t size;
    double seconds;
} trial;

static hz_status time_solver(void *state) {
    trial *run = state;
    hz_matrix *matrix;
    HZ_TRY(hz_matrix_create(run->solver, &matrix));
    static double vector[LARGEST];
    static bool everything[LARGEST];
    run->seconds = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        for (size_t i = 0; i < run->size; i++) {
            vector[i] = sin((double)i);
            everything[i] = true;
        }
        hz_matrix_hold(matrix, everything, 1);
        hz_matrix_add_outer(matrix, vector, vector);
        double start = hz_seconds();
        (void)hz_matrix_factor(matrix);
        hz_matrix_solve(matrix, vector, 1);
        hz_matrix_invert(matrix);
        hz_matrix_diagonal(matrix, vector);
        run->seconds = fmin(run->seconds, hz_seconds() - start);
    }
    return HZ_OK;
}

static void serve(void *solver, const hz_request *request) {
    hz_solver_execute(solver, request);
}

static double milliseconds(hz_context *context, hz_solver_kind kind, size_t size) {
    trial run = {.size = size, .seconds = NAN};
    if (hz_solver_create(context, kind, size, &run.solver) == HZ_OK)
        (void)hz_run_on_root(context, time_solver, &run, serve, run.solver);
    hz_solver_free(run.solver);
    return 1e3 * run.seconds;
}

int main(int argc, char **argv) {
    static const size_t sizes[] = {50, 100, 250, 500, 750, 1000, 2000, LARGEST};
    hz_context *context;
    MPI_Init(&argc, &argv);
    openblas_set_num_threads(1);
    if (hz_context_create(MPI_COMM_WORLD, &context) != HZ_OK) return 1;
    if (hz_is_root(context))
        printf("| Parameters | LAPACK, ms | ScaLAPACK on %d ranks, ms |\n| --- | --- | --- |\n", context->ranks);
    for (size_t i = 0; i < HZ_COUNT(sizes); i++) {
        double alone = milliseconds(context, HZ_SOLVER_LAPACK, sizes[i]);
        double spread = milliseconds(context, HZ_SOLVER_SCALAPACK, sizes[i]);
        if (hz_is_root(context)) printf("| %zu | %.2f | %.2f |\n", sizes[i], alone, spread);
    }
    hz_context_free(context);
    return MPI_Finalize();
}
