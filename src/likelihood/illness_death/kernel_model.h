/* The three cumulative intensities as polynomials on the spans between their merged knots.
 *
 * A cumulative intensity is a sum of I-splines, which are not local. The kernel therefore writes it in B-splines one
 * degree higher, of which five are alive on a span. Their coefficients, called `heights`, are the running sums of the
 * baseline's `increments`: the M-spline coefficients, or for constant pieces the rate times the width of each span. */
#ifndef HZ_ILLNESS_DEATH_PLAN_H
#define HZ_ILLNESS_DEATH_PLAN_H

#include "likelihood/engine.h"

enum { ONSET, HEALTHY_DEATH, ILL_DEATH, TRANSITIONS };
enum { QUARTIC = 5, CUBIC = 4 }; /* numbers of coefficients */

/* Which states and transitions of the model play each part. */
typedef struct hz_roles {
    hz_states healthy, ill, dead;
    size_t transitions[TRANSITIONS];
} hz_roles;

/* False if the graph is not an illness-death graph. */
bool hz_find_roles(const hz_model *model, hz_roles *roles);

/* Polynomials are in x = (t - middle) * inverse_half, which runs from -1 to 1. */
typedef struct hz_span {
    double start, end, middle, inverse_half;
    double lower_bound;                          /* a time is in the span if above < t <= end */
    size_t first[TRANSITIONS];                   /* the height of the first function that is alive here */
    bool same_basis[TRANSITIONS];                /* the move has the same functions here as the one before it */
    double basis[TRANSITIONS][QUARTIC][QUARTIC]; /* [move][function][power] */
    double slopes[TRANSITIONS][QUARTIC][CUBIC];  /* their derivatives in t */
    double cumulative[TRANSITIONS][QUARTIC], intensity[TRANSITIONS][CUBIC]; /* at the current parameters */
    double times_onset[TRANSITIONS][QUARTIC + CUBIC - 1]; /* each cumulative intensity times the intensity of onset */
} hz_span;

/* The step from one height to the next. */
typedef struct hz_increment {
    size_t local; /* its parameter p; HZ_NONE where the step is always zero */
    double width; /* 0 if the step is p; otherwise the step is width * exp(p) */
    double value;
} hz_increment;

/* A coefficient of a linear predictor. */
typedef struct hz_regressor {
    size_t transition, local;
    size_t column; /* HZ_NONE for a log ratio */
    double value;
} hz_regressor;

typedef struct hz_kernel_model {
    const hz_layout *layout;
    hz_roles roles;
    double *knots;
    hz_span *spans;
    size_t span_count;
    hz_increment *increments; /* increments[j] leads from height j to height j + 1 */
    double *coefficients;
    size_t first_coefficient[TRANSITIONS + 1]; /* the last is their number */
    hz_regressor *regressors;                  /* by move */
    size_t first_regressor[TRANSITIONS + 1];
    size_t offsets[TRANSITIONS];      /* each move's place among the offsets, or HZ_NONE */
    double nodes[6], node_weights[6]; /* Gauss-Legendre on [0, 1] */
} hz_kernel_model;

/* `plan` starts zeroed. False when memory runs out. */
bool hz_kernel_model_init(hz_kernel_model *model, const hz_layout *layout);
void hz_kernel_model_clear(hz_kernel_model *model);
void hz_kernel_model_set_parameters(hz_kernel_model *model, const double *local);

/* The derivative of an increment in its parameter; for an exponential it is the second derivative too. */
static inline double hz_increment_slope(const hz_increment *increment) {
    return increment->width > 0 ? increment->value : 1;
}

#endif
