/* Newton's method with a trust region (Levenberg-Marquardt) on the present subsample. Automatic kappas are updated
 * between the passes. */
#ifndef HZ_FIT_OPTIMIZER_NEWTON_H
#define HZ_FIT_OPTIMIZER_NEWTON_H

#include "fit/checkpoint/journal.h"
#include "fit/optimizer/step.h"

typedef enum hz_termination {
    HZ_AT_MAXIMUM, /* the fitter's step is undamped, and what it would gain is within the tolerance */
    HZ_ITERATION_LIMIT,
    HZ_DIVERGING,   /* there is nothing left to gain, yet the fitter's step is long */
    HZ_NOT_CONCAVE, /* there is nothing left to gain, and no undamped step */
    HZ_OVERFLOWING, /* the little that is left to gain lies where the likelihood cannot be computed */
    HZ_NO_ASCENT,   /* no step, however short, improves the fit */
    HZ_NOT_FINITE   /* at the start */
} hz_termination;

typedef struct hz_stopping_rule {
    double tolerance; /* of the gain, in mean case weights of the subsample */
    int64_t most_steps;
    bool quiet;
    hz_journal *journal; /* receives the state before every step; may be NULL */
} hz_stopping_rule;

/* The tolerance for a final estimate. A small cohort's passes cost nothing; in a large one, what is left of the last
 * step is a few thousandths of a standard error, and is taken without another pass. */
double hz_final_tolerance(const hz_problem *problem);

/* How far a log-likelihood may be off, from rounding and quadrature. */
double hz_loglik_noise(const hz_layout *layout, double loglik);

/* Starts from the fitter's expansion and progress. */
hz_status hz_newton_run(hz_fitter *fitter, const hz_stopping_rule *rule, hz_termination *termination);

/* Whether the fitter's step changes a parameter by much, whatever the data say about it. */
bool hz_step_is_long(const hz_fitter *fitter, size_t parameter);

#endif
