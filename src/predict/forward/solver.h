/* The grid of times at which any of a set of windows begins or ends, and room for the solution over each window.
 * markov.h and semi_markov.h fill it in. */
#ifndef HZ_PREDICT_FORWARD_SOLVER_H
#define HZ_PREDICT_FORWARD_SOLVER_H

#include "predict/forward/stepper.h"

typedef struct hz_window {
    double from, to;
} hz_window;

typedef struct hz_forward_solver {
    hz_solution_shape shape;
    size_t count;
    double *results; /* [window], each a solution (stepper.h) */

    double *grid; /* the windows' ends, sorted */
    size_t grid_count;
    size_t *firsts, *lasts; /* each window's ends in the grid */
    size_t *earliest;       /* by time of the grid: the least `first` of the windows that end there, or HZ_NONE */
    bool backward;          /* the windows have fewer distinct ends than beginnings */
    hz_stepper *stepper;
    hz_stepper *ill_stepper; /* semi-Markov models only */
    double *work;            /* a solution for each time of the grid, and two more */
} hz_forward_solver;

/* For `count` windows. NULL when memory runs out. */
hz_forward_solver *hz_forward_solver_create(const hz_layout *layout, size_t count);
void hz_forward_solver_free(hz_forward_solver *solver);

/* The windows are in the order of `from`, then of `to`. */
void hz_forward_solver_plan(hz_forward_solver *solver, const hz_window *windows);

/* The transition with `duration`, or HZ_NONE in a Markov model; and, where there is one, its origin. */
size_t hz_duration_transition(const hz_model *model);
size_t hz_ill_state(const hz_model *model);

/* target += share * row, taking 0 * infinity as 0. */
static inline void hz_add_scaled_row(double *target, double share, const double *row, size_t width) {
    for (size_t i = 0; share != 0 && i < width; i++) target[i] += share * row[i];
}

#endif
