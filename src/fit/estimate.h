/* Maximum penalized likelihood on a cohort, with its smoothing parameters chosen, given, or swept over a grid. */
#ifndef HZ_FIT_ESTIMATE_H
#define HZ_FIT_ESTIMATE_H

#include "fit/checkpoint/snapshot.h"
#include "fit/evaluator/evaluator.h"

typedef enum hz_parameter_state {
    HZ_FREE = 0,
    HZ_ON_BOUND = 1,
    HZ_FIXED = 2,    /* by the model file */
    HZ_NO_EVENTS = 3 /* without an estimate: fit/optimizer/no_events.h, fit/inference/undetermined.h */
} hz_parameter_state;

/* The numbers of one test of a curve. A curve has two: of no effect, and of a constant one. */
enum { HZ_TEST_CHI_SQUARE, HZ_TEST_DEGREES, HZ_TEST_P, HZ_TEST_NUMBERS, HZ_CURVE_TEST_NUMBERS = 2 * HZ_TEST_NUMBERS };

/* A random effect's standard deviation with its 95% interval, and the degrees of freedom of its levels. What is
 * undefined is NaN. */
typedef struct hz_random_estimate {
    double sd, lower, upper, edf;
} hz_random_estimate;

/* The same on every rank, but for the share of `covariance`. Parameters are on the working scale. */
typedef struct hz_estimate {
    bool converged;
    char *trouble; /* why it did not converge, and which parameters are at fault; or NULL */
    int64_t iterations;
    double loglik, penalized_loglik, edf; /* edf is NaN where undefined */
    double marginal_loglik;               /* fit/smoothing/marginal.h; NaN where undefined */
    double frailty_lower, frailty_upper;  /* fit/inference/frailty_interval.h; NaN where undefined */
    double *parameters;
    uint8_t *states;      /* hz_parameter_state, by parameter */
    double *slopes;       /* the gradient of the penalized log-likelihood: about zero where a parameter is free */
    double *kappas;       /* by penalty */
    double *penalty_edfs; /* by penalty: the degrees of freedom of its curve */
    /* [penalty][HZ_CURVE_TEST_NUMBERS], by fit/inference/hypotheses/order_selection.h. NaN where there is none; NULL in
     * a file without any. */
    double *curve_tests;
    hz_random_estimate *random_effects; /* as in the layout */
    /* Model-based or robust, as the model asks; zero in the rows of parameters that are fixed, held or on their bound.
     * Its size is 0 where the information is not positive definite. */
    hz_row_block covariance;
    /* [dense_count][dense_count], for intervals of curves and predictions: the corner of the covariance with parameters
     * on their bound set free, plus the spread that comes from having chosen kappa. NULL if it would add nothing. */
    double *wider_covariance;
    /* [dense_count], from fit/inference/expected_events.h; 0 for other parameters. NULL in a file of version 1. */
    double *expected_events;
    /* By log odds, from fit/hidden_states/zero_rates.h: of the probability. NaN where Wald's interval serves. */
    double *upper_limits;
} hz_estimate;

void hz_estimate_clear(hz_estimate *estimate);

/* The grid of a sweep, the same on every rank; `count` is 0 for a plain fit. Points are in the grid's order, the last
 * penalty changing fastest. What a failed point lacks is NaN. */
typedef struct hz_grid {
    size_t count, best;
    bool best_on_edge;
    double *kappas; /* [count][penalty_count] */
    double *logliks, *edfs, *marginal_logliks;
    double *criteria; /* what the best point maximizes: the marginal log-likelihood, or loglik / dispersion - edf */
    uint8_t *converged;
    double *parameters; /* [count][parameter_count], on the reported scale */
} hz_grid;

void hz_grid_clear(hz_grid *grid);

typedef struct hz_estimate_options {
    int64_t max_iterations; /* 0 evaluates the initial values */
    hz_evaluator_options evaluator;
    hz_checkpointer *checkpointer; /* NULL for none; on every rank or on none */
    bool sweep;
    hz_names grid;  /* each "LOW:HIGH:COUNT" or "FROM -> TO=LOW:HIGH:COUNT"; none: around the automatic choice */
    int64_t groups; /* 0: as many as memory allows */
} hz_estimate_options;

/* Reads "max-iter", the evaluator's options and, for a sweep, "kappa" and "groups". Clear `grid` afterwards. */
hz_status hz_estimate_options_read(hz_context *context, const hz_options *options, bool sweep,
                                   hz_estimate_options *read);

/* HZ_NOT_CONVERGED still fills the outputs. `effort` is over all groups, and the same on every rank. The cohort's
 * records are released as the engine takes them. */
hz_status hz_estimate_run(hz_context *context, hz_cohort *cohort, const hz_estimate_options *options,
                          hz_estimate *estimate, hz_grid *grid, hz_effort *effort);

#endif
