/* What stays the same while a cohort is fitted: where the parameters start, and how large a change in each is. */
#ifndef HZ_FIT_OPTIMIZER_PROBLEM_H
#define HZ_FIT_OPTIMIZER_PROBLEM_H

#include "cohort/cohort.h"

typedef struct hz_problem {
    const hz_cohort *cohort;
    const hz_layout *layout;
    size_t size; /* parameters */
    double unit; /* the mean case weight: tolerances and counts of events are multiples of it */

    /* By parameter. */
    double *start;
    double *sensitivity; /* roughly the most that a change of 1 does to any subject's log intensity */
    double *longest;     /* the longest step that the optimizer tries */
    bool *bounded;
} hz_problem;

/* Clear the problem even after a failure. */
hz_status hz_problem_init(hz_problem *problem, const hz_cohort *cohort, hz_error *error);
void hz_problem_clear(hz_problem *problem);

/* Whether a slot's column is 1 for a level, or a combination of levels, and otherwise 0. */
bool hz_slot_is_level(const hz_layout *layout, const hz_slot *slot);

#endif
