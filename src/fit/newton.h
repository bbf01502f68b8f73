/* Damped Newton iterations on the present subsample, with the kappas tuned along the way. */
#ifndef HZ_FIT_NEWTON_H
#define HZ_FIT_NEWTON_H

#include "fit/journal.h"
#include "fit/step.h"

typedef enum hz_outcome {
    HZ_AT_MAXIMUM, /* the fitter's step is undamped, and what it would gain is within the tolerance */
    HZ_OUT_OF_STEPS,
    HZ_RUNNING_AWAY, /* there is nothing left to gain, yet the fitter's step is long */
    HZ_NOT_CONCAVE,  /* there is nothing left to gain, and no undamped step */
    HZ_OVERFLOWING,  /* the little that is left to gain lies where the likelihood cannot be computed */
    HZ_STUCK,        /* no step, however short, improves the fit */
    HZ_NOT_FINITE    /* at the start */
} hz_outcome;

typedef struct hz_goal {
    double tolerance; /* of the gain, in mean case weights of the subsample */
    int64_t most_steps;
    bool quiet;
    hz_journal *journal; /* receives the state before every step; may be NULL */
} hz_goal;

/* The tolerance for a final estimate. A small cohort's passes cost nothing; in a large one, what is left of the last
 * step is a few thousandths of a standard error, and is taken without another pass. */
double hz_final_tolerance(const hz_problem *problem);

/* Starts from the fitter's expansion and progress. */
hz_status hz_newton_run(hz_fitter *fitter, const hz_goal *goal, hz_outcome *outcome);

/* Whether the fitter's step changes a parameter by much, whatever the data say about it. */
bool hz_step_is_long(const hz_fitter *fitter, size_t parameter);

#endif
