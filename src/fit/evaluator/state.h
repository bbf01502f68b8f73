/* The inside of an evaluator, and the work that each rank does in a pass. */
#ifndef HZ_FIT_EVALUATOR_STATE_H
#define HZ_FIT_EVALUATOR_STATE_H

#include "cohort/record.h"
#include "fit/evaluator/levels/largest_factor.h"
#include "fit/evaluator/levels/level_clusters.h"
#include "fit/evaluator/levels/offsets.h"
#include "fit/evaluator/subjects.h"
#include "fit/evaluator/totals.h"
#include "likelihood/engine.h"
#include "likelihood/offset_view.h"
#include "likelihood/sort.h"

typedef struct hz_packed_block {
    const hz_block *block;
    void *packed;
    void *survival; /* the records of being alive at entry (survival.h), packed; or NULL */
    double weight;
} hz_packed_block;

/* The subjects of a block, in groups that have the same level of every wide factor. */
typedef struct hz_level_groups {
    uint16_t of[HZ_BLOCK_ROWS];      /* by subject */
    uint16_t members[HZ_BLOCK_ROWS]; /* by group: one of its subjects */
    hz_keyed order[HZ_BLOCK_ROWS], spare[HZ_BLOCK_ROWS];
} hz_level_groups;

struct hz_evaluator {
    hz_context *context;
    const hz_cohort *cohort;
    const hz_layout *layout; /* the cohort's, or that of `view` */
    hz_offset_view view;
    hz_solver *solver;
    hz_largest_factor largest;
    bool eliminates;       /* that factor's levels; otherwise matrices are held whole */
    double heaviest_level; /* the largest weight of one of those levels */
    /* For levels/level_pass.h: the active levels are numbered, and each has a row of sums. */
    bool *active_levels;
    uint32_t *level_rows;
    hz_sum *level_sums;
    /* Under robust variance, if there may be an arrow or a random effect; otherwise NULL. */
    hz_level_clusters *level_clusters; /* by wide factor */
    double *level_scores;              /* by parameter: from hz_evaluator_centre_scores */
    const hz_engine_type *type;
    void *engine;
    hz_packed_block *blocks;   /* by cell, so that the engine's parameters seldom change */
    size_t *places;            /* by block of the cohort: its place in `blocks` */
    hz_subject_inputs *inputs; /* likewise */
    size_t engine_cell;        /* whose parameters the engine has; HZ_NONE after new ones arrive */

    double *parameters, *local;
    /* Room for one block, as in hz_evaluation. */
    double *offsets, *gradient, *hessian, *scores, *offset_hessians;
    double *level_row;        /* one level's sum of rows of `offset_hessians` */
    uint16_t *level_starts;   /* by level: its first subject in the block */
    double *survival_outputs; /* what an evaluation of those gives */
    size_t survival_capacity;
    hz_level_groups *level_groups;
    hz_totals totals;
    hz_effort effort;
};

static inline const hz_subject_inputs *hz_inputs_of(const hz_evaluator *evaluator, const hz_block *block) {
    return &evaluator->inputs[block - evaluator->cohort->blocks];
}

/* A subject's weight in the current passes. */
static inline double hz_pass_weight(const hz_evaluator *evaluator, const hz_block *block, size_t subject) {
    const double *weights = hz_inputs_of(evaluator, block)->weights;
    return weights ? weights[subject] : hz_subject_weight(block, subject);
}

/* Collective. Sets the solver, and what goes with it. */
hz_status hz_choose_solver(hz_evaluator *evaluator, hz_solver_kind kind);

/* As hz_evaluate_block, for an evaluation with `scores` and `offset_hessians`; adds the levels' derivatives too. */
bool hz_evaluate_with_levels(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation);

/* The sums of a level lie anywhere in many megabytes. The compiler drops calls of a function that only prefetches. */
static inline __attribute__((always_inline)) void hz_prefetch(const void *sums, size_t bytes) {
    enum { CACHE_LINE = 64 };
    for (size_t i = 0; i < bytes; i += CACHE_LINE) __builtin_prefetch((const char *)sums + i, 1);
}

/* Runs the engine on one block at the current parameters and inputs. */
hz_status hz_run_engine(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation);

/* Does that, and counts the block in the totals. False if that failed or
 * the point is a bad one, so that the rest of the pass can be skipped. */
bool hz_evaluate_block(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation);

/* These add this rank's share to the totals. The second is collective. */
void hz_sum_likelihood(hz_evaluator *evaluator, int64_t stride, bool derivatives);
hz_status hz_sum_meat(hz_evaluator *evaluator);

/* The pass of level_pass.h: the root's request, and what every rank then does. */
hz_status hz_request_level_pass(hz_evaluator *evaluator, const double *parameters);
void hz_sum_levels(hz_evaluator *evaluator);

#endif
