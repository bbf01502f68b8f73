/* Rates that data without events drive to zero, and so their parameters to minus infinity: a level of a factor, a piece
 * of a piecewise baseline, a proportional transition, or a whole baseline. Splines need none of this: they have bounds.
 *
 * With a rate multiplied by e^a, the log-likelihood is close to events * a - expected * e^a. Its first two derivatives
 * in a therefore give both counts, also where transitions are not seen. */
#ifndef HZ_FIT_RATES_H
#define HZ_FIT_RATES_H

#include "fit/problem.h"
#include "linalg/matrix.h"

typedef struct hz_rate {
    size_t first, size;      /* its parameters */
    size_t stratum_baseline; /* for a whole baseline; otherwise HZ_NONE */
    size_t column;           /* for a level with a dense, centred column; otherwise HZ_NONE */
    bool level;
} hz_rate;

typedef struct hz_rates {
    const hz_problem *problem;
    hz_rate *items;
    size_t count;
    double *work;
} hz_rates;

typedef struct hz_rate_counts {
    double events, expected;
} hz_rate_counts;

/* Clear the rates even after a failure. */
bool hz_rates_init(hz_rates *rates, const hz_problem *problem);
void hz_rates_clear(hz_rates *rates);

/* Fills `counts`, by rate, from the derivatives of the log-likelihood in the working parameters. */
void hz_rates_count(const hz_rates *rates, const double *parameters, const double *gradient,
                    const hz_matrix *information, hz_rate_counts *counts);

/* Makes a rate negligible, and leaves every other intensity as it is. */
void hz_rate_sink(const hz_rates *rates, const hz_rate *rate, double *parameters);

/* Whether a level's coefficient is where hz_rate_sink puts it. */
bool hz_level_is_sunk(const hz_rates *rates, const hz_rate *rate, const double *parameters);

/* Whether a level's coefficient is in a transition's linear predictor, through its dense column. */
bool hz_rate_enters(const hz_layout *layout, const hz_rate *rate, size_t transition);

#endif
