/* The roughness penalties, and the coordinates in which they are quadratic.
 *
 * A spline's penalty belongs to its coefficients at the reference covariates, x exp(d'p), where x is its part of the
 * working parameters p and d its direction (model/reported.h). Around a point p0 the optimizer therefore works in
 * `local` coordinates, in which x exp(d'(p - p0)) replaces x. There the penalty is local kappa * x'Rx exactly, and the
 * trace that defines edf is the one of the reported parameters. Usually d is zero, and the coordinates are p itself.
 *
 * A random effect b adds the ridge penalty precision * b'b / 2. */
#ifndef HZ_FIT_OPTIMIZER_PENALTY_H
#define HZ_FIT_OPTIMIZER_PENALTY_H

#include "fit/optimizer/multipliers.h"

typedef struct hz_penalty_block {
    size_t first, size, rank;
    double *matrix;   /* R */
    double *root;     /* [rank][size]: L, with R = L'L. Through it a straight line costs nothing under any kappa */
    double condition; /* R's mean diagonal over its smallest positive eigenvalue */
    double *direction;
    bool rescaled;    /* the direction is not zero */
    bool trend_prior; /* fit/optimizer/priors/trend_prior.h */
} hz_penalty_block;

typedef struct hz_penalties {
    const hz_problem *problem;
    hz_penalty_block *items;
    size_t count;
    size_t total_rank, largest; /* over the items: the sum of ranks, and the largest size */
    double *precisions;         /* by random effect */
    hz_entry *entries;          /* room for the largest curve, or random effect */
    double *work;
} hz_penalties;

/* Clear the penalties even after a failure. */
hz_status hz_penalties_init(hz_penalties *penalties, const hz_problem *problem, hz_error *error);
void hz_penalties_clear(hz_penalties *penalties);

/* Sets the directions. A level held for want of events (`states`, of hz_parameter_state) is left out of the reference,
 * which it would drag towards an intensity of zero, where no curve is rough. A kappa of zero needs no direction. */
void hz_penalties_orient(hz_penalties *penalties, const hz_multipliers *multipliers, const uint8_t *states,
                         const double *kappas);

/* A penalty's local kappa over its kappa: exp(2 d'p) times the problem's kappa_unit. */
double hz_penalty_factor(const hz_penalties *penalties, size_t penalty, const double *parameters);

/* The sum of local kappa * x'Rx, and of the ridges. */
double hz_penalties_value(const hz_penalties *penalties, const double *local_kappas, const double *vector);
/* sum += factor * 2 R x, for one curve's part of two vectors. */
void hz_penalty_block_add_gradient(const hz_penalty_block *block, double factor, const double *curve, double *sum);
/* sum += factor * S vector, S being the penalties' Hessian. */
void hz_penalties_multiply(const hz_penalties *penalties, const double *local_kappas, double factor,
                           const double *vector, double *sum);
/* matrix += S, or only the curves' part of it */
void hz_curves_add_hessian(const hz_penalties *penalties, const double *local_kappas, hz_matrix *matrix);
void hz_penalties_add_hessian(const hz_penalties *penalties, const double *local_kappas, hz_matrix *matrix);

/* The log-likelihood's derivatives at `parameters`, from working to local coordinates. */
void hz_derivatives_to_local(const hz_penalties *penalties, const double *parameters, double *gradient,
                             hz_matrix *information);
/* A covariance at `parameters`, from local to working coordinates. */
void hz_covariance_to_working(const hz_penalties *penalties, const double *parameters, hz_matrix *covariance);
/* A small change of `parameters`, from local to working coordinates. */
void hz_change_to_working(const hz_penalties *penalties, const double *parameters, double *change);
/* Turns `moved`, in the local coordinates around `parameters`, into working parameters. */
void hz_point_to_working(const hz_penalties *penalties, const double *parameters, double *moved);

#endif
