#include "predict/forward/semi_markov.h"

#include <math.h>
#include <string.h>

/* The starting time goes backwards through the grid. */
typedef struct recursion {
    hz_forward_solver *solver;
    hz_intensity_matrix *intensities;
    size_t healthy, ill, onset, dying;
    double *rows; /* [end in the grid]: the row of the healthy, from the start that has been reached so far */
} recursion;

/* Advances the survival model of the ill to `end`, and returns its row. */
static const double *follow_ill(const recursion *state, double end) {
    hz_stepper *stepper = state->solver->ill_stepper;
    hz_stepper_advance(stepper, state->intensities, end);
    double *row = stepper->solution + state->ill * stepper->shape.width, alive = row[state->ill];
    row[stepper->shape.flows + state->dying] =
        isfinite(end) && alive > 0
            ? alive * hz_intensity_at(state->intensities, state->dying, end, end - stepper->entered)
            : 0;
    return row;
}

/* Adds the future of those who fell ill in the step just taken, within interval `g` of the grid, up to the ends of
 * the windows that hold it. */
static void add_onsets(const recursion *state, size_t g) {
    const hz_forward_solver *solver = state->solver;
    const hz_stepper *stepper = solver->stepper;
    const double *healthy = stepper->occupancy[state->healthy * stepper->model->states.count + state->healthy];
    for (size_t i = 0; i < HZ_RADAU_STAGES; i++) {
        double share = stepper->width * hz_radau_weights[i] * healthy[i] * stepper->alphas[state->onset][i];
        hz_stepper_begin(solver->ill_stepper, solver->ill_stepper->entered = stepper->times[i]);
        for (size_t end = g + 1; share > 0 && end < solver->grid_count; end++)
            if (solver->earliest[end] <= g)
                hz_add_scaled_row(state->rows + end * solver->shape.width, share, follow_ill(state, solver->grid[end]),
                                  solver->shape.width);
    }
}

/* Where alpha_12 is high, the integrand is concentrated just before `end`, so the distance to it is halved in turn. */
static double next_stop(const recursion *state, double time, double end) {
    if (isinf(end)) return end;
    double alpha = hz_intensity_at(state->intensities, state->dying, end, 0), middle = time + (end - time) / 2;
    return alpha * (end - time) > 2 && middle > time ? middle : end;
}

static void cross_interval(const recursion *state, size_t g, bool with_onsets) {
    hz_stepper *stepper = state->solver->stepper;
    double end = state->solver->grid[g + 1];
    hz_stepper_begin(stepper, state->solver->grid[g]);
    for (double stop = stepper->time; stop < end;) {
        stop = next_stop(state, stop, end);
        /* The newly ill take part only so that the steps suit their intensity too. */
        for (stepper->entered = stepper->time; hz_stepper_step(stepper, state->intensities, stop);) {
            if (with_onsets) add_onsets(state, g);
            stepper->entered = stepper->time;
        }
    }
}

/* Extends the rows of the healthy back over interval `g`. */
static void step_back(const recursion *state, size_t g) {
    const hz_forward_solver *solver = state->solver;
    const hz_model *model = solver->stepper->model;
    hz_solution_shape shape = solver->shape;
    cross_interval(state, g, false);
    const double *own = solver->stepper->solution + state->healthy * shape.width;
    for (size_t end = g + 1; end < solver->grid_count; end++) {
        double *row = state->rows + end * shape.width;
        for (size_t i = 0; i < shape.width; i++) row[i] = own[state->healthy] == 0 ? 0 : own[state->healthy] * row[i];
        row[shape.years + state->healthy] += own[shape.years + state->healthy];
        for (size_t k = 0; k < model->transition_count; k++) {
            if (model->transitions[k].from != state->healthy) continue;
            row[shape.transitions + k] += own[shape.transitions + k];
            if (k != state->onset) row[model->transitions[k].to] += own[shape.transitions + k];
        }
    }
    cross_interval(state, g, true);
}

static void solve_healthy(const recursion *state) {
    hz_forward_solver *solver = state->solver;
    size_t width = solver->shape.width, w = solver->count;
    memset(state->rows, 0, solver->grid_count * width * sizeof(double));
    for (size_t g = solver->grid_count; g-- > 0;) {
        state->rows[g * width + state->healthy] = 1;
        if (g + 1 < solver->grid_count) step_back(state, g);
        for (; w > 0 && solver->firsts[w - 1] == g; w--)
            memcpy(solver->results + (w - 1) * solver->shape.size + state->healthy * width,
                   state->rows + solver->lasts[w - 1] * width, width * sizeof(double));
    }
}

void hz_semi_markov_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, double since) {
    const hz_model *model = intensities->layout->model;
    recursion state = {solver, intensities, .ill = (size_t)__builtin_ctz(model->semi_markov), .rows = solver->work};
    while (model->transitions[state.dying].from != state.ill) state.dying++;
    while (model->transitions[state.onset].to != state.ill) state.onset++;
    state.healthy = model->transitions[state.onset].from;
    solve_healthy(&state);
    size_t width = solver->shape.width;
    for (size_t w = 0; w < solver->count; w++) {
        double from = solver->grid[solver->firsts[w]];
        if (w == 0 || solver->firsts[w] != solver->firsts[w - 1]) hz_stepper_begin(solver->ill_stepper, from);
        solver->ill_stepper->entered = from - since;
        memcpy(solver->results + w * solver->shape.size + state.ill * width,
               follow_ill(&state, solver->grid[solver->lasts[w]]), width * sizeof(double));
    }
}
