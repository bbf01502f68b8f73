/* The inside of the frailty's engine. Node q of a subject is z = mode + scale x_q, with x the nodes of a Gauss-Hermite
 * rule: adaptive quadrature (Liu and Pierce 1994). The inner engine evaluates one node of every subject at a time. */
#ifndef HZ_LIKELIHOOD_FRAILTY_INTEGRAL_H
#define HZ_LIKELIHOOD_FRAILTY_INTEGRAL_H

#include "likelihood/engine.h"
#include "likelihood/offset_view.h"
#include "model/frailty.h"

/* The posterior of one subject's z. */
typedef struct hz_frailty_posterior {
    double mode, scale;
    double z; /* where the inner engine evaluates it */
    bool active;
    double below, above; /* they bracket the mode */
    double centre, peak; /* l at the mode; the largest log term of the sum so far */
    double last, rise;   /* l at the last node, and by how much it had risen there, or 0 */
    double change;       /* by how much it had changed there */
    double log_left;     /* the log share of the later nodes' weights that is still theirs */
} hz_frailty_posterior;

typedef struct hz_frailty_integral {
    const hz_layout *layout;
    hz_offset_view view; /* for the inner engine: the layout's offsets, then those that only the frailty needs */
    size_t shifted[HZ_MAX_TRANSITIONS], shifted_count; /* the view's offsets to which sd z is added */
    hz_engine_type type;                               /* this engine's, with the inner one's name */
    const hz_engine_type *inner_type;
    void *inner;

    double sd;
    size_t node_count; /* odd; 0 if sd is out of range */
    double nodes[HZ_MOST_FRAILTY_NODES], log_weights[HZ_MOST_FRAILTY_NODES];

    /* The current evaluation. */
    const void *packed;
    hz_evaluation *outer;
    size_t subjects;
    hz_error *error;
    hz_frailty_posterior *posteriors;
    double *probabilities; /* [node][subject]: the posterior's; before it is normalized, the log terms of the sum */
    size_t probability_capacity;

    /* The inner evaluation's arrays. */
    double *offsets, *weights, *logliks, *gradient, *hessian, *scores, *offset_hessians;
    double *mean_scores, *scaled_scores;
} hz_frailty_integral;

static inline double hz_frailty_weight(const hz_frailty_integral *self, size_t subject) {
    const double *weights = self->outer->weights ? self->outer->weights : self->outer->block->weights;
    return weights ? weights[subject] : 1;
}

/* The sum of those values of a row, indexed by the view's offsets, that the frailty acts through. */
static inline double hz_sum_shifted(const hz_frailty_integral *self, const double *values, size_t stride) {
    double sum = 0;
    for (size_t k = 0; k < self->shifted_count; k++) sum += values[self->shifted[k] * stride];
    return sum;
}

/* Runs the inner engine with each subject at its `z`. */
hz_status hz_evaluate_inner(hz_frailty_integral *self, hz_evaluation *evaluation);

/* Puts the subjects at a node, but leaves at their modes those for whom it has no probability. False if that is all. */
bool hz_move_to_node(hz_frailty_integral *self, size_t node);

/* Sets the posteriors, the probabilities and the outer evaluation's log-likelihoods. */
hz_status hz_integrate_frailty(hz_frailty_integral *self);

/* After that, sets the derivatives that the outer evaluation asks for. */
hz_status hz_differentiate_frailty(hz_frailty_integral *self);

#endif
