/* Visits the kept subjects of this rank, or a sample of them that does not depend on the ranks, tracing a direct path
 * for each in the intake's tracer. */
#ifndef HZ_COHORT_WALK_H
#define HZ_COHORT_WALK_H

#include "cohort/intake.h"

/* Starts with only `intake` and `stride` set. */
typedef struct hz_walk {
    hz_intake *intake;
    int64_t stride; /* one subject in so many */
    size_t batch, passed;
    bool failed; /* memory ran out */

    hz_record record;
    double weight;
} hz_walk;

bool hz_walk_next(hz_walk *walk);

#endif
