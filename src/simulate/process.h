/* Draws a model's transitions exactly, by thinning. Intensities come straight from the initial values as the user wrote
 * them, with none of the scaling, integration or baseline code that the likelihood uses: so each can test the other. */
#ifndef HZ_SIMULATE_PROCESS_H
#define HZ_SIMULATE_PROCESS_H

#include "base/random.h"
#include "model/layout.h"

/* Starts zeroed. */
typedef struct hz_process {
    const hz_layout *layout;
    double *values;  /* by parameter, on the reported scale; 0 where it has no initial value */
    double *centres; /* by transition: the wide factors' effect at the reference */
    double *sds;     /* by random effect; at first the initial value, or 0 */
    bool effects_drawn;

    double frailty; /* of the subject at hand: added to the log intensities that have it */

    /* For the covariates in force. */
    const size_t *parameters; /* of each local parameter */
    double *design;           /* less the reference; a calendar column at time 0 */
    double *levels, *drifts;  /* by transition: the log intensity gains level + drift * t */
} hz_process;

/* The layout has its moments, and outlives the process. `values` are reported ones; NULL means the initial values. */
hz_status hz_process_init(hz_process *process, const hz_layout *layout, const double *values, hz_error *error);
void hz_process_clear(hz_process *process);

/* Gives the next subject a frailty, if the model has one. */
void hz_process_draw_frailty(hz_process *process, hz_random *random);

/* Gives every level of every random effect its value under a seed, unless that has been done. */
void hz_process_draw_effects(hz_process *process, uint64_t seed);

/* *variables[v] is a number, or a level's index. */
void hz_process_set(hz_process *process, const double *const *variables);

typedef struct hz_state_entry {
    double time;
    size_t state;
} hz_state_entry;

/* The first transition in (from, to] of a subject whose last was `last`, as the earliest of the competing transitions'
 * event times. Its state is HZ_NONE if there is none. */
hz_status hz_process_next(const hz_process *process, hz_state_entry last, double from, double to, hz_random *random,
                          hz_state_entry *next, hz_error *error);

#endif
