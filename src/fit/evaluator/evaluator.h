/* Passes over the cohort. The root runs the optimizer as serial code, and the other ranks follow: each pass is one
 * broadcast of the parameters and one reduction. With LAPACK the totals have the same bits on any number of ranks. */
#ifndef HZ_FIT_EVALUATOR_EVALUATOR_H
#define HZ_FIT_EVALUATOR_EVALUATOR_H

#include "base/isa.h"
#include "cohort/cohort.h"
#include "linalg/matrix.h"

typedef struct hz_evaluator hz_evaluator;

typedef struct hz_evaluator_options {
    bool general; /* even where the tuned kernel would do */
    hz_isa isa;
    hz_solver_kind solver;
    bool all_offsets;  /* every transition has an offset, as subjects.h needs */
    bool keep_records; /* otherwise only sampled blocks keep theirs once the engine has its copy */
} hz_evaluator_options;

/* Reads "engine", "solver" and "isa"; without the last, the variable HAZFIT_ISA, then the best that every rank has. */
hz_status hz_evaluator_options_read(hz_context *context, const hz_options *options, hz_evaluator_options *read);

/* `cohort` must outlive the evaluator. */
hz_status hz_evaluator_create(hz_context *context, hz_cohort *cohort, const hz_evaluator_options *options,
                              hz_evaluator **evaluator);
void hz_evaluator_free(hz_evaluator *evaluator);

/* Collective: the root runs `lead`, within which it may call hz_evaluate, hz_evaluate_meat and linalg/matrix.h. Every
 * rank gets the status and the message that it ends with. */
hz_status hz_evaluator_lead(hz_evaluator *evaluator, hz_status (*lead)(void *state), void *state);

typedef struct hz_loglik_point {
    double loglik;          /* -INFINITY if it or a derivative is not finite: a bad trial point */
    double *gradient;       /* [parameter_count], or NULL for the value alone */
    hz_matrix *information; /* minus the Hessian; NULL exactly when `gradient` is */
    double weight;          /* of the subjects that took part */
    bool interrupted;       /* some rank's interrupt flag is set */
} hz_loglik_point;

/* The unpenalized log-likelihood of the interval-censored records, conditional on the state at delayed entry, at
 * working `parameters`. It covers the input blocks whose number is a multiple of `stride`. */
hz_status hz_evaluate(hz_evaluator *evaluator, const double *parameters, int64_t stride, hz_loglik_point *point);

/* The sum of s s' over clusters, s being a cluster's weighted score; without clusters each subject is one. */
hz_status hz_evaluate_meat(hz_evaluator *evaluator, const double *parameters, hz_matrix *meat);

/* For a model with random effects and robust variance. In later meats, each subject's score in its level's random
 * effect loses its share, by weight, of the level's total score in `gradient`. */
void hz_evaluator_centre_scores(hz_evaluator *evaluator, const double *gradient);
/* For such a model: the concentrations of a wide factor's levels (level_clusters.h). */
const double *hz_evaluator_concentrations(const hz_evaluator *evaluator, size_t factor);

hz_solver *hz_evaluator_solver(hz_evaluator *evaluator);

/* What has been done so far, on the root. */
typedef struct hz_effort {
    const char *engine, *isa, *solver;
    int64_t evaluated; /* subjects, over all passes */
    double seconds;    /* in passes */
} hz_effort;

hz_effort hz_evaluator_effort(const hz_evaluator *evaluator);

#endif
