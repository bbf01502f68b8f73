/* Solves the Kolmogorov forward equations dP(s, t)/dt = P(s, t) Q(t) from P(s, s) = I, with adaptive steps. P holds the
 * transition probabilities, and Q is the intensity matrix: alpha_hj off the diagonal, and rows that sum to zero. */
#ifndef HZ_PREDICT_FORWARD_STEPPER_H
#define HZ_PREDICT_FORWARD_STEPPER_H

#include "predict/forward/radau.h"

/* A solution over (s, t] has a row for each state i at s; those of absorbing states are unused. A row holds P_ij(s, t)
 * for each state j, and then, from these offsets: */
typedef struct hz_solution_shape {
    size_t years;       /* by state j: the integral of P_ij(s, u) du */
    size_t transitions; /* by transition h -> j: the integral of P_ih(s, u) alpha_hj(u) du */
    size_t flows;       /* by transition, if it depends on duration: how fast `transitions` grows at t */
    size_t width, size; /* of a row, and of the solution */
} hz_solution_shape;

hz_solution_shape hz_solution_shape_of(const hz_model *model);

typedef struct hz_stepper {
    const hz_model *model;
    hz_states states;
    hz_solution_shape shape;
    hz_radau *radau;
    double start, time;
    double entered;   /* when the states that depend on it were; the caller sets it */
    double *solution; /* from `start` to `time` */

    /* The last step. */
    double width;
    hz_stage_values times, *alphas, *occupancy; /* as in hz_radau_step */

    double proposal;                       /* for the next width */
    double cumulative_exit[HZ_MAX_STATES]; /* each state's integrated exit intensity since the start or the last knot */
    size_t tries;
} hz_stepper;

/* Follows the subjects who start in `states`, a set as in hz_radau_create. NULL when memory runs out. */
hz_stepper *hz_stepper_create(const hz_model *model, hz_states states);
void hz_stepper_free(hz_stepper *stepper);

void hz_stepper_begin(hz_stepper *stepper, double time);

/* Takes one step towards `end`; false once there. At an infinite end, the years of those who are never absorbed are
 * infinite. Intensities that cannot be followed leave a solution of NaN. */
bool hz_stepper_step(hz_stepper *stepper, hz_intensity_matrix *intensities, double end);
void hz_stepper_advance(hz_stepper *stepper, hz_intensity_matrix *intensities, double end);

#endif
