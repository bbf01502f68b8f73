/* The interface of a likelihood engine: from a block of subjects and the local parameters to the log-likelihood, its
 * gradient and its Hessian. Every engine allows for interval-censored transitions, right censoring and delayed entry
 * (left truncation). Engines use no MPI and no I/O, and a block's result depends only on the block and the
 * parameters. */
#ifndef HZ_LIKELIHOOD_ENGINE_H
#define HZ_LIKELIHOOD_ENGINE_H

#include "base/isa.h"
#include "cohort/block.h"

/* What one subject did over a short time, in expectation given its whole record: equation (12) of
 * docs/methods/general-engine.md. Neither count is weighted. */
typedef struct hz_posterior_count {
    size_t subject, observation; /* in the block; the time lies in the stretch that ends at that observation */
    size_t transition;           /* of the model */
    bool instant; /* an exact transition at `time`; otherwise a step, which no cut separates from just before `time` */
    double time;
    double events;   /* N, the number of these transitions */
    double exposure; /* E, their intensity integrated over the time at risk */
} hz_posterior_count;

typedef struct hz_count_receiver {
    void (*receive)(void *state, const hz_posterior_count *count);
    void *state;
    /* May be NULL. At each visit whose record may be wrong, the probabilities of the model's states, with zeros up
     * to HZ_MAX_STATES. They may come in parts that add up. */
    void (*receive_states)(void *state, size_t subject, size_t observation, const double *posterior);
} hz_count_receiver;

/* Takes a few subjects' rows of an evaluation while they are still in the cache. */
typedef struct hz_row_receiver {
    void (*receive)(void *state, const uint16_t *subjects, size_t count);
    void *state;
} hz_row_receiver;

/* With L = layout->local_count and W = layout->offset_count; subjects are in the block's order. Offset w counts as
 * parameter L + w, with a value of its own for each subject. */
typedef struct hz_evaluation {
    const hz_block *block; /* in: the one that was packed, whose records may be gone; only a frailty needs it */
    const double *offsets; /* in: [subject][W], added to the linear predictors; NULL if W is 0 */
    const double *weights; /* in: [subject], in place of the block's own; or NULL */
    const bool *wanted;    /* in: [subject], or NULL. An engine may skip the others, and the block's sums with them */

    /* Out: weighted sums over the block. A value that is not finite marks a bad trial point, and is no error. */
    double loglik;
    double *gradient; /* [L]; NULL asks for values only, and the arrays below but `subject_logliks` are then NULL */
    double *hessian;  /* [L][L], of which the lower triangle is set */

    /* Out, without weights; each may be NULL. */
    double *subject_logliks; /* [subject] */
    double *scores;          /* [subject][L + W] */
    double *offset_hessians; /* [subject][W][L + W]; asked for only with `scores` */

    /* In, for a `selective` engine: NULL, or each subject's group. `scores` and `offset_hessians` then have rows for
     * the groups instead, with their weighted sums. With `offset_hessians` the scores are then in the offsets alone,
     * after L zeros. */
    const uint16_t *groups;
    size_t group_count;

    /* In, for a `streaming` engine: NULL, or who takes `scores` and `offset_hessians`. They then hold the rows of a few
     * subjects at a time, from their start; and only the scores in the offsets are set. */
    const hz_row_receiver *rows;

    /* Out, without weights: both or neither, and only without `gradient`. The derivatives in the offsets alone cost
     * far less than those in the parameters. */
    double *predictor_scores;   /* [subject][W] */
    double *predictor_hessians; /* [subject][W][W] */

    /* In: NULL, or where the posterior counts go, in no particular order. Only without derivatives, and only for an
     * engine that has `set_cuts`. A record that the parameters make impossible gives none from where it is so. */
    const hz_count_receiver *counts;
} hz_evaluation;

static inline bool hz_wants_derivatives(const hz_evaluation *evaluation) {
    return evaluation->gradient || evaluation->predictor_scores;
}

static inline bool hz_wants_any(const hz_evaluation *evaluation, const uint16_t *subjects, size_t count) {
    bool any = !evaluation->wanted;
    for (size_t i = 0; evaluation->wanted && i < count; i++) any |= evaluation->wanted[subjects[i]];
    return any;
}

/* Zeroes the outputs for a block of so many subjects. */
void hz_evaluation_reset(const hz_layout *layout, size_t subjects, hz_evaluation *evaluation);

typedef struct hz_engine_type {
    const char *name; /* "illness-death", "time-dependent", "general", "semi-markov" */
    bool selective;   /* it takes `groups`; and a `gradient` without a `hessian` or `offset_hessians` */
    bool streaming;   /* it takes `rows` */
    /* `layout` must outlive the engine. */
    hz_status (*create)(const hz_layout *layout, hz_isa isa, void **engine, hz_error *error);
    void (*destroy)(void *engine);
    /* Copies what it needs of the block, weights included, into one allocation for the caller to free(). It may
     * point to memory that the engine keeps until it is destroyed. */
    hz_status (*pack)(void *engine, const hz_block *block, void **packed, hz_error *error);
    /* Working values of the local parameters, for the evaluations that follow. */
    void (*set_parameters)(void *engine, const double *local);
    /* Fails only for want of memory. */
    hz_status (*evaluate)(void *engine, const void *packed, hz_evaluation *evaluation, hz_error *error);
    /* Ascending times that no step may cross; the first and last are ignored. They must outlive the engine, and be set
     * before `pack`. NULL in an engine that gives no posterior counts. */
    void (*set_cuts)(void *engine, const double *times, size_t count);
} hz_engine_type;

#endif
