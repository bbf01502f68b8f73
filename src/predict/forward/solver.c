#include "predict/forward/solver.h"

#include "predict/forward/semi_markov.h"
#include "predict/order.h"

#include <string.h>

hz_forward_solver *hz_forward_solver_create(const hz_layout *layout, size_t count) {
    const hz_model *model = layout->model;
    hz_forward_solver *solver = HZ_NEW(hz_forward_solver, 1);
    if (!solver) return NULL;
    *solver = (hz_forward_solver){.shape = hz_solution_shape_of(model), .count = count};
    solver->results = HZ_NEW(double, count * solver->shape.size);
    solver->grid = HZ_NEW(double, 2 * count);
    solver->firsts = HZ_NEW(size_t, count);
    solver->lasts = HZ_NEW(size_t, count);
    solver->earliest = HZ_NEW(size_t, 2 * count);
    solver->work = HZ_NEW(double, (2 * count + 2) * solver->shape.size);
    solver->stepper = hz_stepper_create(model, model->transient);
    bool markov = layout->duration_local == HZ_NONE;
    if (!markov) solver->ill_stepper = hz_stepper_create(model, hz_state_bit(hz_ill_state(model)));
    if (solver->results && solver->grid && solver->firsts && solver->lasts && solver->earliest && solver->work &&
        solver->stepper && (markov || solver->ill_stepper))
        return solver;
    hz_forward_solver_free(solver);
    return NULL;
}

void hz_forward_solver_free(hz_forward_solver *solver) {
    if (!solver) return;
    hz_stepper_free(solver->stepper);
    hz_stepper_free(solver->ill_stepper);
    free(solver->results);
    free(solver->grid);
    free(solver->firsts);
    free(solver->lasts);
    free(solver->earliest);
    free(solver->work);
    free(solver);
}

void hz_forward_solver_plan(hz_forward_solver *solver, const hz_window *windows) {
    double *grid = solver->grid;
    for (size_t w = 0; w < solver->count; w++) grid[w] = windows[w].to;
    size_t ends = hz_sort_distinct(grid, solver->count), beginnings = 0;
    for (size_t w = 0; w < solver->count; w++)
        if (w == 0 || windows[w].from != windows[w - 1].from) grid[ends + beginnings++] = windows[w].from;
    solver->backward = ends < beginnings;
    solver->grid_count = hz_sort_distinct(grid, ends + beginnings);
    for (size_t g = 0; g < solver->grid_count; g++) solver->earliest[g] = HZ_NONE;
    for (size_t w = solver->count; w-- > 0;) {
        solver->firsts[w] = hz_count_up_to(grid, solver->grid_count, windows[w].from) - 1;
        solver->lasts[w] = hz_count_up_to(grid, solver->grid_count, windows[w].to) - 1;
        solver->earliest[solver->lasts[w]] = solver->firsts[w];
    }
}

/* Chapman-Kolmogorov: what happened in `first`, and then what `second` does with those left alive. */
static void compose(const hz_stepper *stepper, const double *first, const double *second, double *both) {
    size_t states = stepper->model->states.count, width = stepper->shape.width;
    memcpy(both, first, stepper->shape.size * sizeof *both);
    for (size_t start = 0; start < states; start++) {
        if (!(stepper->states & hz_state_bit(start))) continue;
        double *row = both + start * width;
        for (size_t s = 0; s < states; s++)
            if (stepper->states & hz_state_bit(s)) row[s] = 0;
        for (size_t s = 0; s < states; s++)
            if (stepper->states & hz_state_bit(s))
                hz_add_scaled_row(row, first[start * width + s], second + s * width, width);
    }
}

/* A passage that grows from one time of the grid, an interval at a time. */
typedef struct product {
    double *solution, *spare;
    size_t reached;
} product;

static product begin_product(hz_forward_solver *solver, size_t place) {
    double *solution = solver->work + solver->grid_count * solver->shape.size;
    hz_stepper_begin(solver->stepper, 0);
    memcpy(solution, solver->stepper->solution, solver->shape.size * sizeof *solution);
    return (product){solution, solution + solver->shape.size, place};
}

static void extend_product(hz_forward_solver *solver, product *running, size_t place, size_t window) {
    size_t size = solver->shape.size;
    while (running->reached != place) {
        double *old = running->solution;
        if (running->reached < place)
            compose(solver->stepper, old, solver->work + running->reached++ * size, running->spare);
        else
            compose(solver->stepper, solver->work + --running->reached * size, old, running->spare);
        running->solution = running->spare;
        running->spare = old;
    }
    memcpy(solver->results + window * size, running->solution, size * sizeof(double));
}

static void compose_forward(hz_forward_solver *solver) {
    for (size_t w = 0; w < solver->count;) {
        size_t first = solver->firsts[w];
        product running = begin_product(solver, first);
        for (; w < solver->count && solver->firsts[w] == first; w++)
            extend_product(solver, &running, solver->lasts[w], w);
    }
}

static void compose_backward(hz_forward_solver *solver) {
    for (size_t last = 0; last < solver->grid_count; last++) {
        product running = begin_product(solver, last);
        for (size_t w = solver->count; w-- > 0;)
            if (solver->lasts[w] == last) extend_product(solver, &running, solver->firsts[w], w);
    }
}

void hz_forward_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, double since) {
    if (solver->ill_stepper) {
        hz_semi_markov_solve(solver, intensities, since);
        return;
    }
    size_t size = solver->shape.size;
    for (size_t g = 0; g + 1 < solver->grid_count; g++) {
        hz_stepper_begin(solver->stepper, solver->grid[g]);
        hz_stepper_advance(solver->stepper, intensities, solver->grid[g + 1]);
        memcpy(solver->work + g * size, solver->stepper->solution, size * sizeof(double));
    }
    if (solver->backward)
        compose_backward(solver);
    else
        compose_forward(solver);
}
