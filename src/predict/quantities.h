/* The values of a batch of a query's rows, for one profile and one parameter vector at a time. For a subject in state i
 * at time s, with P the transition probabilities, alpha the intensities and L the transient states:
 *
 *   life expectancy      sum over h in L of the integral from s to t of P_ih(s, u) du
 *   prevalence of j      P_ij(s, t) / sum over h in L of P_ih(s, t)
 *   incidence of set E   sum over h outside E and j in E of P_ih(s, t) alpha_hj(t), over P(alive and free of E at t)
 *
 * The others are entries of the solution (forward/stepper.h). */
#ifndef HZ_PREDICT_QUANTITIES_H
#define HZ_PREDICT_QUANTITIES_H

#include "predict/query.h"

/* A quantity is numerator / denominator. Over several profiles it is the ratio of their means, so that a prevalence
 * stays a share of the survivors. */
typedef struct hz_fraction {
    double numerator, denominator;
    double alive; /* at the end of the window */
} hz_fraction;

typedef struct hz_quantities {
    const hz_query *query;
    const hz_query_row *rows;
    size_t count;
    hz_fraction *values;

    const hz_window *windows; /* from the first row's on */
    bool needs_solver;
    bool drawn; /* the caller sets it for the parameters behind an interval, which need less accuracy */
    hz_states free_of[HZ_MAX_STATES]; /* by event */
    hz_intensity_matrix *intensities;
    hz_forward_solver *solver;
} hz_quantities;

/* How many rows from `first` on to take at once, so that memory stays bounded; at most `limit`. */
size_t hz_quantities_batch_size(const hz_query *query, size_t first, size_t limit);

/* NULL when memory runs out. */
hz_quantities *hz_quantities_create(const hz_query *query, size_t first, size_t count);
void hz_quantities_free(hz_quantities *quantities);

/* Puts other windows, which must stay as they are, in place of the query's. */
void hz_quantities_set_windows(hz_quantities *quantities, const hz_window *windows);

/* Fills `values`, from extended parameters and a complete profile. */
void hz_quantities_compute(hz_quantities *quantities, const double *parameters, const double *profile);

/* NaN where nobody is left to have the quantity. */
double hz_fraction_value(hz_quantity quantity, hz_fraction fraction);

/* A row's value from that on each side of the query. */
double hz_contrast(const hz_query *query, const double values[2]);

#endif
