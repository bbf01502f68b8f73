/* The model as the engine sees it. Derivatives pass through three sets of coordinates:
 *
 *   features    On one span of one transition: the coefficients a_m of the quartic A_k = sum of a_m x^m. For a Weibull
 *               baseline, features 1 and 2 are its parameters and the others are unused.
 *   variables   The coefficients c_kj of the quartic B-splines, as in illness_death/kernel_model.h; then the regression
 *               coefficients.
 *   parameters  The layout's local ones. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_RESET_MODEL_H
#define HZ_LIKELIHOOD_CLOCK_RESET_RESET_MODEL_H

#include "likelihood/illness_death/kernel_model.h"

enum { FEATURES = QUARTIC, SHAPE = 1, LEVEL = 2 };
/* Unused variables follow each transition's, so that sums can be added in whole vectors. */
enum { PADDED_FEATURES = 8, SPARE_VARIABLES = PADDED_FEATURES - FEATURES };

enum { PATH_NODES = 6 };

/* Gauss-Legendre quadrature on [0, 1]. Each row holds one factor for each node's value. */
typedef struct hz_path_rule {
    double nodes[PATH_NODES], weights[PATH_NODES];
    double tail[2][PATH_NODES]; /* the coefficients of the last Legendre polynomial and the last but one */
} hz_path_rule;

typedef struct hz_index_range {
    size_t first, end;
} hz_index_range;

/* The interval (start, end] of a transition's clock; the outermost ends are infinite. */
typedef struct hz_clock_span {
    double start, end;
    double middle, inverse_half;             /* x = (clock - middle) * inverse_half */
    size_t first;                            /* the first of the FEATURES variables that act here */
    double basis[FEATURES][PADDED_FEATURES]; /* [m][j - first]: the derivative of feature m in variable j */
    double in_predictor[FEATURES];           /* that of feature m in eta_k, which for a quartic is a_m */
    double intensity[CUBIC];                 /* alpha_k as a cubic in x */
} hz_clock_span;

typedef struct hz_reset_transition {
    const hz_baseline *baseline;
    const hz_predictor *predictor;
    hz_clock_span *spans;
    size_t span_count;
    hz_index_range coefficients, regressors; /* its variables */
    bool weibull;
    double shape, level; /* then A_k = exp(level) (clock / centre)^shape */
} hz_reset_transition;

typedef struct hz_reset_model {
    const hz_layout *layout;
    hz_roles roles;
    hz_reset_transition transitions[TRANSITIONS];
    /* By variable. For c_kj it is c_kj - c_k,j-1, whose derivative is the sum of those in c_kj and all later ones. For
     * a regression coefficient it is that coefficient. */
    hz_increment *increments;
    size_t variable_count;
    bool bounded; /* some baseline's coefficients may be 0 */
    hz_path_rule rule;
} hz_reset_model;

/* `model` starts zeroed. False for want of memory; clear it in either case. */
bool hz_reset_model_init(hz_reset_model *model, const hz_layout *layout);
void hz_reset_model_clear(hz_reset_model *model);
void hz_reset_model_set_parameters(hz_reset_model *model, const double *local);

static inline const hz_clock_span *hz_clock_span_of(const hz_reset_transition *transition, double clock) {
    const hz_clock_span *span = transition->spans;
    for (size_t count = transition->span_count; count > 1; count -= count / 2)
        span += clock > span[count / 2].start ? count / 2 : 0;
    return span;
}

#endif
