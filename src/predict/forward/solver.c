#include "predict/forward/solver.h"

#include "predict/forward/renewal/renewal.h"
#include "predict/order.h"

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
    if (hz_model_has_clocks(model))
        solver->renewal = hz_renewal_create(layout);
    else if (model->semi_markov)
        solver->ill_stepper = hz_stepper_create(model, model->semi_markov);
    if (solver->results && solver->grid && solver->firsts && solver->lasts && solver->earliest && solver->work &&
        solver->stepper && (!model->semi_markov || solver->ill_stepper || solver->renewal))
        return solver;
    hz_forward_solver_free(solver);
    return NULL;
}

void hz_forward_solver_free(hz_forward_solver *solver) {
    if (!solver) return;
    hz_stepper_free(solver->stepper);
    hz_stepper_free(solver->ill_stepper);
    hz_renewal_free(solver->renewal);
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
