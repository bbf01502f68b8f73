/* The values of a run of a query's rows, for one profile and one parameter vector at a time. */
#ifndef HZ_PREDICT_OUTCOMES_H
#define HZ_PREDICT_OUTCOMES_H

#include "predict/query.h"

/* A quantity is amount / among. A mix's is the ratio of the means, which keeps a prevalence among the living. */
typedef struct hz_outcome {
    double amount, among;
    double alive; /* at the end of the window */
} hz_outcome;

typedef struct hz_outcomes {
    const hz_query *query;
    const hz_row *rows;
    size_t count;
    hz_outcome *values;

    const hz_window *windows; /* from the first row's on */
    bool needs_passages;
    hz_states free_of[HZ_MAX_STATES]; /* by event */
    hz_chain *chain;
    hz_passages *passages;
} hz_outcomes;

/* How many rows from `first` on to take at once, so that memory stays bounded; at most `limit`. */
size_t hz_outcomes_run(const hz_query *query, size_t first, size_t limit);

/* NULL when memory runs out. */
hz_outcomes *hz_outcomes_create(const hz_query *query, size_t first, size_t count);
void hz_outcomes_free(hz_outcomes *outcomes);

/* Puts other windows, which must stay as they are, in place of the query's. */
void hz_outcomes_move(hz_outcomes *outcomes, const hz_window *windows);

/* Fills `values`, from extended parameters and a complete profile. */
void hz_outcomes_compute(hz_outcomes *outcomes, const double *parameters, const double *profile);

/* NaN where nobody is left to have the quantity. */
double hz_outcome_value(hz_quantity quantity, hz_outcome outcome);

/* A row's value from that on each side of the query. */
double hz_contrast(const hz_query *query, const double values[2]);

#endif
