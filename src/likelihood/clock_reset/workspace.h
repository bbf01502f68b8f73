/* What the vector code works on while it evaluates one batch. Lanes are subjects throughout.
 *
 * The likelihood, but for the term at entry, is a weighted sum over paths: staying healthy, or falling ill at one node
 * of the quadrature. Each path is a product of one factor for each transition:
 *     W = sum over paths of w F_01 F_02 F_12,     F_k = exp(-r_k A_k(c_k)) (r_k alpha_k(c_k))^n_k.            (5)
 * The clock c_k is the time of leaving health, or for k = 12 the time since; n_k is 1 if the path ends by k. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_WORKSPACE_H
#define HZ_LIKELIHOOD_CLOCK_RESET_WORKSPACE_H

#include "likelihood/clock_reset/kernel.h"
#include "likelihood/general/quadrature/nodes.h"

/* F_k on the paths of a group. */
typedef struct hz_path_factor {
    hz_lanes places[PATH_NODES];      /* x; for a Weibull baseline, shape * log(clock / centre) */
    hz_lanes intensities[PATH_NODES]; /* alpha_k^n_k */
    hz_lanes cumulatives[PATH_NODES]; /* r_k A_k */
    hz_mask event;                    /* n_k */
    const hz_clock_span *span;        /* NULL if the factor is 1 */
} hz_path_factor;

/* Paths whose clocks lie in the same spans: the nodes of one step, or a single path. */
typedef struct hz_path_group {
    hz_lanes weights[PATH_NODES]; /* a path's term of (5), without its `intensities` and over exp(shift) */
    hz_lanes shift;
    hz_path_factor factors[TRANSITIONS];
    size_t count;
} hz_path_group;

/* The derivatives of W, over W, in one span's features. */
typedef struct hz_span_derivatives {
    /* The first ones; then what the second ones in two features follow from: see add_own. */
    hz_lanes moments[2 * FEATURES - 1];
    hz_lanes with_predictor[TRANSITIONS][FEATURES]; /* the second ones in eta_l and a feature */
} hz_span_derivatives;

/* The batch's derivatives in the variables and linear predictors. Those in the c_kj are 0 outside `touched`. */
typedef struct hz_batch_derivatives {
    hz_lanes score[TRANSITIONS], hessian[TRANSITIONS][TRANSITIONS]; /* in the eta_k */
    hz_lanes *gradient, *with_predictor[TRANSITIONS];               /* by variable */
    hz_index_range touched[TRANSITIONS];
} hz_batch_derivatives;

typedef struct hz_reset_workspace {
    hz_lanes times[TIMES], onset, weight;
    hz_lanes predictors[TRANSITIONS], ratios[TRANSITIONS]; /* eta_k and r_k */
    hz_mask dead;
    hz_lanes total, shift; /* W = total * exp(shift), over the paths so far */
    hz_batch_derivatives derivatives;

    const hz_reset_model *model;
    double *sums;
    bool in_parameters; /* the sums are wanted */
    bool out_of_memory;
    hz_path_group *groups;
    size_t group_count, group_capacity;
    hz_span_derivatives *spans; /* by their first variable; 0 between batches */
    hz_lanes *row;              /* by parameter and offset */
} hz_reset_workspace;

/* Adds to row[j] the sum over the lanes of factor * vectors[j], for each j in a range. Up to three
 * vectors past the range are read, and must be 0. */
HZ_INLINE void hz_add_row_products(double *row, hz_lanes factor, const hz_lanes *vectors, hz_index_range range) {
    for (size_t j = range.first; j < range.end; j += 4) {
        hz_lanes products[4];
        for (size_t i = 0; i < 4; i++) products[i] = factor * vectors[j + i];
        hz_add_lane_sums(row + j, products);
    }
}

HZ_INLINE double *hz_sums_row(const hz_reset_workspace *work, size_t variable) {
    return work->sums + variable * work->model->variable_count;
}

#endif
