/* Carries subjects forward in time, in steps whose size follows the intensities. */
#ifndef HZ_PREDICT_FORWARD_STEPPER_H
#define HZ_PREDICT_FORWARD_STEPPER_H

#include "predict/forward/radau.h"

/* A passage tells what becomes of subjects between two times. It has a row for each state at the first, of which those
 * of absorbing states are unused. A row holds the probability of each state at the second time, and then these. */
typedef struct hz_solution_shape {
    size_t years;           /* the expected time in each state */
    size_t transitions;     /* the expected number of each transition */
    size_t duration_factor; /* semi-Markov models only: the mean of exp(gamma * duration), taken as 0 unless ill */
    size_t width, size;     /* of a row, and of the passage */
} hz_solution_shape;

hz_solution_shape hz_solution_shape_of(const hz_model *model);

typedef struct hz_stepper {
    const hz_model *model;
    hz_states states;
    hz_solution_shape shape;
    hz_radau *radau;
    double start, time;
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
 * infinite. Intensities that cannot be followed leave a passage of NaN. */
bool hz_stepper_step(hz_stepper *stepper, hz_intensity_matrix *intensities, double end);
void hz_stepper_advance(hz_stepper *stepper, hz_intensity_matrix *intensities, double end);

#endif
