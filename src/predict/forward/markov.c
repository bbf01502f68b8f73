#include "predict/forward/markov.h"

#include <string.h>

/* The solution over (s, t] from `first`, over (s, u], and `second`, over (u, t]. */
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

/* The product of the solutions over the intervals between one time of the grid and the time `reached`. */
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

void hz_markov_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities) {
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
