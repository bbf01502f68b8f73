/* The coefficients that a path is solving for, called its variables; the others are zero. The set only grows. For each
 * transition it has the covariance matrix G of their columns, weighted by the subjects' curvatures. The transition's
 * information times G is the Hessian in its coefficients, if the curvatures have not changed and only the level of the
 * baseline follows. This lives on a group's root. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_WORKING_SET_H
#define HZ_EXPOSURES_SELECT_SOLVER_WORKING_SET_H

#include "exposures/select/solver/passes.h"

/* On one transition. */
enum { HZ_MOST_VARIABLES = 10000 };

typedef struct hz_variable_place {
    size_t transition, column;
    size_t row; /* of the transition's G */
} hz_variable_place;

typedef struct hz_covariance_block {
    size_t *variables, count; /* by row */
    size_t known;             /* rows of G that have been computed */
    size_t weighed;           /* rows that there were when the weights were last renewed */
    size_t stride;            /* a multiple of HZ_PRODUCT_ROWS */
    float *matrix;
    double *means;
} hz_covariance_block;

typedef struct hz_working_set {
    hz_select_passes *passes;
    size_t capacity; /* the most variables that there can be */
    hz_variable_place *places;
    size_t count;
    bool *member; /* by coefficient */
    hz_covariance_block blocks[HZ_MAX_TRANSITIONS];
    struct hz_ranked_column *ranking;
} hz_working_set;

/* Clear the set even after a failure. */
bool hz_working_set_init(hz_working_set *set, hz_select_passes *passes);
void hz_working_set_clear(hz_working_set *set);
void hz_working_set_empty(hz_working_set *set);

static inline size_t hz_coefficient_of(const hz_working_set *set, size_t variable) {
    return set->places[variable].transition * set->passes->columns + set->places[variable].column;
}

/* The largest score outside the set: a coefficient's gradient in magnitude, over the scale of its column. */
double hz_largest_score(const hz_working_set *set);

/* Adds the coefficients whose score exceeds `threshold`. Since extending G takes a pass, a transition that grows at all
 * grows by a quarter, with the next best. False if that would be more than HZ_MOST_VARIABLES. */
bool hz_working_set_grow(hz_working_set *set, double threshold);

/* Lists in the passes the columns that some variable has, or those that none has. Returns their number. */
size_t hz_working_set_list(const hz_working_set *set, bool inside);

/* Computes the rows of G that are not known, or all with the present curvatures if `renew` is set or the rows have
 * doubled. `*renewed` tells whether earlier rows changed. */
hz_status hz_working_set_update(hz_working_set *set, bool renew, bool *renewed);

#endif
