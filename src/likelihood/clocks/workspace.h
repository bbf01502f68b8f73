/* What the vector code works on while it evaluates one subject.
 *
 * Derivatives are taken in keys: a local parameter, or local_count + a transition for its intercept, which is all of
 * the linear predictor that stays constant over the subject's record. The chain rule is applied once a subject. */
#ifndef HZ_LIKELIHOOD_CLOCKS_WORKSPACE_H
#define HZ_LIKELIHOOD_CLOCKS_WORKSPACE_H

#include "likelihood/clocks/kernel.h"
#include "likelihood/clocks/nodes.h"

/* One key's part in an intensity. */
typedef struct hz_node_term {
    hz_nodes multiplier;
    size_t key;
} hz_node_term;

/* An intensity at the nodes, times dt/ds there, so that the rule's weights give its integral. The first `linear_count`
 * terms are coefficients of an additive spline, in which its derivative is `unit` times the multiplier. The others act
 * on its logarithm, and the last is the intercept. */
typedef struct hz_node_intensity {
    hz_nodes values, unit;
    hz_nodes curvature; /* for a Weibull baseline: the derivative of the first multiplier in its own key */
    size_t transition, linear_count, term_count;
    hz_node_term terms[];
} hz_node_intensity;

/* A transition, and its linear predictor for the subject at hand. */
typedef struct hz_subject_transition {
    const hz_transition *spec;
    const hz_baseline *baseline;
    const hz_predictor *predictor;
    const hz_time_curve *curve, *duration; /* the latter is NULL without a smooth duration */
    bool weibull;
    bool plain;                 /* its slots are all columns, in which neither time nor a curve takes part */
    size_t span, duration_span; /* where the two curves were last evaluated */

    bool is_set;
    bool moving;     /* some term changes over the subject's record */
    bool polynomial; /* between knots */
    double intercept, ratio;
    double shape; /* of a Weibull baseline */
} hz_subject_transition;

/* The derivatives of a window's integrand in the keys that it has touched so far, which are its directions. */
typedef struct hz_window_derivatives {
    size_t count, intercept_count; /* the intercepts come first */
    size_t *keys, *directions;     /* the latter is by key, or HZ_NONE */
    double *later;                 /* of X, at the end of the current piece */
    hz_nodes *exponents;           /* of X over the piece */
    hz_nodes *factors;             /* Y of equation (4) over the piece */

    /* Sums over the nodes so far, which are 0 between spells. Directions go in groups of four: see hz_pair_sums. */
    double *means, *pairs;
} hz_window_derivatives;

typedef struct hz_spell_workspace {
    hz_node_rule rule;
    const hz_graph *graph;
    const hz_layout *layout;
    hz_subject_transition *transitions;
    size_t *exits, first_exit[HZ_MAX_STATES + 1]; /* the transitions, by origin */
    size_t intensity_size;                        /* in bytes, with the most terms that any has */

    const hz_packed_spells *packed;
    hz_evaluation *evaluation;
    bool differentiating, in_parameters; /* at all; and in more than the intercepts */

    /* The subject at hand. */
    size_t subject;
    double weight;
    const double *design;     /* the first row */
    bool *changing;           /* by column */
    size_t *used, used_count; /* the transitions that are set */
    bool any_changing;
    double *slot_values; /* by local parameter: the derivative in it of its transition's intercept, if that is set */
    double *score;       /* by key */

    /* By key and key: a lower triangle with its diagonal halved. The rows of parameters are weighted sums over the
     * block. Those of intercepts are the subject's own, without the weight. */
    double *hessian;
    size_t stride;

    double *breaks[2];        /* for a window, and for a stay */
    hz_node_intensity *spare; /* for a stay */
    hz_window_derivatives window;
    char *tape;
    size_t tape_capacity;
    bool out_of_memory;
} hz_spell_workspace;

#define hz_spell_workspace_create HZ_SIMD_NAME(hz_spell_workspace_create)
#define hz_spell_workspace_destroy HZ_SIMD_NAME(hz_spell_workspace_destroy)
#define hz_spell_tape_reserve HZ_SIMD_NAME(hz_spell_tape_reserve)

/* NULL for want of memory. */
void *hz_spell_workspace_create(const hz_graph *graph);
void hz_spell_workspace_destroy(void *workspace);

/* Makes the tape at least so long. It may move. False for want of memory. */
bool hz_spell_tape_reserve(hz_spell_workspace *work, size_t size);

/* Adds to the second derivative in keys j and k, and to that in k and j: twice to the same one if j = k. */
HZ_INLINE void hz_add_to_pair(hz_spell_workspace *work, size_t j, size_t k, double value) {
    size_t row = hz_larger(j, k);
    work->hessian[row * work->stride + hz_smaller(j, k)] +=
        row < work->layout->local_count ? work->weight * value : value;
}

/* The derivative of an intensity in the key of one of its terms. */
HZ_INLINE hz_nodes hz_term_slope(const hz_node_intensity *intensity, size_t term) {
    return (term < intensity->linear_count ? intensity->unit : intensity->values) * intensity->terms[term].multiplier;
}

/* Whether a slot is part of the intercept. */
static inline bool hz_slot_is_constant(const hz_spell_workspace *work, const hz_slot *slot) {
    return slot->column == HZ_NONE ||
           (slot->basis == HZ_NONE && !work->changing[slot->column] && !work->layout->columns[slot->column].calendar);
}

#endif
