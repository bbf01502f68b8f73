/* One path of the elastic net, on the whole cohort or without one fold. With l the profile log-likelihood
 * (own_terms.h), n the weight of those who are fitted and s a column's standard deviation among them, each point
 * minimizes
 *
 *     -l(b) / n + lambda * sum of (alpha s |b| + (1 - alpha) s^2 b^2 / 2),
 *
 * starting from the point before. This runs on a group's root, within hz_select_lead. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_PATH_H
#define HZ_EXPOSURES_SELECT_SOLVER_PATH_H

#include "exposures/select/solver/own_terms.h"
#include "exposures/select/solver/quasi_newton.h"

typedef enum hz_path_outcome {
    HZ_PATH_SOLVED,
    HZ_PATH_STALLED,  /* no step improves the point, or it needs too many */
    HZ_PATH_TOO_LARGE /* more than HZ_MOST_VARIABLES */
} hz_path_outcome;

typedef struct hz_path {
    hz_select_passes *passes; /* after a point is solved, they have its coefficients, parameters and log-likelihoods */
    hz_own_terms own;
    hz_working_set set;
    hz_quasi_newton model;
    double tolerance; /* of the gain, for each coefficient that is not zero, in mean case weights */
    double value;     /* l */
    double score;     /* the largest gradient at b = 0, over s n: a lasso with this lambda selects nothing */
    double lambda;    /* of the present point */
    size_t stale;     /* steps since the weights of G were renewed */
    hz_path_outcome outcome;
} hz_path;

/* Fits the model without candidates. Clear the path even after a failure. */
hz_status hz_path_init(hz_path *path, hz_select_passes *passes);
void hz_path_clear(hz_path *path);

/* Starts at b = 0, without `fold`, which may be HZ_NONE. */
hz_status hz_path_start(hz_path *path, size_t fold);

/* The lambda at which a path begins. Ridge regression has none, and takes that of alpha = 0.001, as glmnet does. */
double hz_path_first_lambda(const hz_path *path);

/* Goes on to a lambda below the last. Once the outcome is not HZ_PATH_SOLVED, the path has ended. */
hz_status hz_path_advance(hz_path *path, double lambda);

#endif
