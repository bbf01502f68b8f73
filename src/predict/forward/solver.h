/* The passages over many windows of time, from one sweep over the times at which any of them begins or ends. */
#ifndef HZ_PREDICT_FORWARD_SOLVER_H
#define HZ_PREDICT_FORWARD_SOLVER_H

#include "predict/forward/stepper.h"

typedef struct hz_window {
    double from, to;
} hz_window;

typedef struct hz_forward_solver {
    hz_solution_shape shape;
    size_t count;
    double *results; /* [window], each a passage */

    double *grid; /* the windows' ends, sorted */
    size_t grid_count;
    size_t *firsts, *lasts; /* each window's ends in the grid */
    size_t *earliest;       /* by time of the grid: the least `first` of the windows that end there, or HZ_NONE */
    bool backward;          /* the windows have fewer distinct ends than beginnings */
    hz_stepper *stepper;
    hz_stepper *ill_stepper; /* semi-Markov models only */
    double *work;            /* a passage for each time of the grid, and two more */
} hz_forward_solver;

/* For `count` windows. NULL when memory runs out. */
hz_forward_solver *hz_forward_solver_create(const hz_layout *layout, size_t count);
void hz_forward_solver_free(hz_forward_solver *solver);

/* The windows are in the order of `from`, then of `to`. */
void hz_forward_solver_plan(hz_forward_solver *solver, const hz_window *windows);

/* In a semi-Markov model, those who are ill as a window begins have been so for `since`. */
void hz_forward_solve(hz_forward_solver *solver, hz_intensity_matrix *intensities, double since);

/* target += share * row, where no share of something infinite is nothing. */
static inline void hz_add_scaled_row(double *target, double share, const double *row, size_t width) {
    for (size_t i = 0; share != 0 && i < width; i++) target[i] += share * row[i];
}

#endif
