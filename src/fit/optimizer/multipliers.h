/* Multipliers of an intensity that data without events drive to zero, and so their parameters to minus infinity: a
 * level of a factor, a piece of a piecewise baseline, a proportional transition, or a whole baseline. The `spline`
 * family needs none of this, since it has bounds, nor does a level with a prior.
 *
 * When a multiplier grows by exp(a), the log-likelihood is close to the Poisson form O a - E exp(a). At a = 0 its first
 * derivative is O - E and its second -E. That gives the observed and expected events, O and E, also where transitions
 * are interval-censored or not seen at all. */
#ifndef HZ_FIT_OPTIMIZER_MULTIPLIERS_H
#define HZ_FIT_OPTIMIZER_MULTIPLIERS_H

#include "fit/optimizer/problem.h"
#include "linalg/matrix.h"

/* The log ratio that makes a multiplier negligible. */
#define HZ_NEGLIGIBLE_LOG_RATIO (-20.0)
/* Counts of events, in mean case weights: what rounding may leave of none; too few to matter; and a small multiplier's.
 */
#define HZ_NO_COUNT 1e-7
#define HZ_NEGLIGIBLE_COUNT 2e-3
#define HZ_SMALL_COUNT 0.1

typedef struct hz_multiplier {
    size_t first, size;      /* its parameters */
    size_t stratum_baseline; /* for a whole baseline; otherwise HZ_NONE */
    size_t column;           /* for a level with a dense, centred column; otherwise HZ_NONE */
    bool level;
} hz_multiplier;

typedef struct hz_multipliers {
    const hz_problem *problem;
    hz_multiplier *items;
    size_t count;
    double *work;
} hz_multipliers;

typedef struct hz_event_counts {
    double events, expected;
} hz_event_counts;

/* For counts in mean case weights: there can have been no event; or, if `hidden` ones are to be judged as well, the
 * log-likelihood still falls in proportion to a multiplier that is already small. */
bool hz_counts_show_no_events(hz_event_counts counts, bool hidden);

/* Clear the multipliers even after a failure. */
bool hz_multipliers_init(hz_multipliers *multipliers, const hz_problem *problem);
void hz_multipliers_clear(hz_multipliers *multipliers);

/* Fills `counts`, by multiplier, from the derivatives of the log-likelihood in the working parameters. */
void hz_multipliers_count_events(const hz_multipliers *multipliers, const double *parameters, const double *gradient,
                                 const hz_matrix *information, hz_event_counts *counts);

/* Makes a multiplier negligible, and leaves every other intensity as it is. */
void hz_multiplier_make_negligible(const hz_multipliers *multipliers, const hz_multiplier *multiplier,
                                   double *parameters);

/* Whether a level's coefficient is where hz_multiplier_make_negligible puts it. */
bool hz_level_is_negligible(const hz_multipliers *multipliers, const hz_multiplier *multiplier,
                            const double *parameters);

/* Whether a level's coefficient is in a transition's linear predictor, through its dense column. */
bool hz_multiplier_enters(const hz_layout *layout, const hz_multiplier *multiplier, size_t transition);

#endif
