/* The grid of times at which any of a set of windows begins or ends, and room for the solution over each window.
 * markov.h, semi_markov.h and renewal/renewal.h fill it in. */
#ifndef HZ_PREDICT_FORWARD_SOLVER_H
#define HZ_PREDICT_FORWARD_SOLVER_H

#include "predict/forward/stepper.h"

typedef struct hz_window {
    double from, to;
} hz_window;

/* How long a subject has been in a state as a window begins. */
typedef struct hz_time_spent {
    double given;
    hz_states entered_at_zero; /* in these, all the time there has been */
} hz_time_spent;

static inline double hz_time_in(hz_time_spent since, size_t state, double from) {
    return since.entered_at_zero & hz_state_bit(state) ? fmax(from, 0) : since.given;
}

typedef struct hz_renewal hz_renewal;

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
    hz_stepper *ill_stepper; /* with `duration: true` only */
    hz_renewal *renewal;     /* with `clock: reset` or a smooth duration only */
    double *work;            /* a solution for each time of the grid, and two more */
} hz_forward_solver;

/* For `count` windows. NULL when memory runs out. */
hz_forward_solver *hz_forward_solver_create(const hz_layout *layout, size_t count);
void hz_forward_solver_free(hz_forward_solver *solver);

/* The windows are in the order of `from`, then of `to`. */
void hz_forward_solver_plan(hz_forward_solver *solver, const hz_window *windows);

/* target += share * row, taking 0 * infinity as 0. */
static inline void hz_add_scaled_row(double *target, double share, const double *row, size_t width) {
    for (size_t i = 0; share != 0 && i < width; i++) target[i] += share * row[i];
}

#endif
