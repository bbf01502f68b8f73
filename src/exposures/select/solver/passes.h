/* Passes over a group's subjects and their candidates. As in a fit, the group's root runs serial code and the other
 * ranks follow, and blocks are added exactly, so the totals have the same bits on any number of ranks.
 *
 * With b the candidates' coefficients, x'b is an offset of each transition's linear predictor. The likelihood gives
 * each subject's derivatives r and W in those offsets, and the rest is linear algebra. Arrays over the coefficients are
 * [transition of the settings][column]. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_PASSES_H
#define HZ_EXPOSURES_SELECT_SOLVER_PASSES_H

#include "base/sum.h"
#include "exposures/select/candidates/candidates.h"
#include "exposures/select/folds.h"
#include "fit/evaluator/subjects.h"

/* One block's subjects. Vectors by transition have its padded length. */
typedef struct hz_select_block {
    uint16_t *folds;
    double *offsets;    /* as in hz_subject_inputs */
    double *residuals;  /* [transition, in whole tiles][subject]: r, weighted */
    double *curvatures; /* [transition][subject]: the diagonal of W, weighted */
    float *root_shares; /* likewise: the square roots of the weights of the Gram matrix */
} hz_select_block;

typedef struct hz_select_passes {
    const hz_group *group;
    const hz_candidates *candidates;
    const hz_select_settings *settings;
    const hz_tile_products *products;
    size_t transitions, columns;

    /* The root sets these before a pass that needs them. */
    double *coefficients;
    double *parameters; /* the model's own, working */
    size_t *listed;     /* columns */

    /* From hz_select_hold_out. */
    double weight, held_out_weight;
    double *means, *scales; /* by column, among those who are fitted; a scale of 0 marks a constant column */

    /* From hz_select_evaluate; the first is -INFINITY at a bad point. */
    double loglik, held_out_loglik;
    double information[HZ_MAX_TRANSITIONS]; /* the sum of the curvatures, and no less than a tenth of the positive */

    /* From hz_select_score: X'r. */
    double *gradient;
    /* From hz_select_gram. */
    double *gram;

    hz_select_block *blocks;
    double **weights;                    /* by block, as in hz_subject_inputs */
    double positive[HZ_MAX_TRANSITIONS]; /* the sum of the positive curvatures */
    hz_subject_derivatives derivatives;
    double *predictors;
    hz_sum *sums;
} hz_select_passes;

/* Collective over the group. Clear the passes even after a failure. */
hz_status hz_select_passes_init(hz_select_passes *passes, const hz_group *group, const hz_candidates *candidates,
                                const hz_select_settings *settings, const hz_folds *folds);
void hz_select_passes_clear(hz_select_passes *passes);

/* Collective over the group: its root runs `lead`, within which it may call what follows. */
hz_status hz_select_lead(hz_select_passes *passes, hz_status (*lead)(void *state), void *state);

/* Gives the subjects of a fold no weight; HZ_NONE is for nobody. */
hz_status hz_select_hold_out(hz_select_passes *passes, size_t fold);

/* Sets the offsets from `coefficients`. */
void hz_select_set_offsets(hz_select_passes *passes);

/* Runs `lead` within hz_evaluator_lead, at the present offsets and weights. */
hz_status hz_select_lead_evaluator(hz_select_passes *passes, hz_status (*lead)(void *state), void *state);

/* The log-likelihood, r and W, at `parameters` and the present offsets. */
hz_status hz_select_evaluate(hz_select_passes *passes);

/* The gradient in the first `count` columns that are `listed`, from the last evaluation. The rest stays as it is. */
void hz_select_score(hz_select_passes *passes, size_t count);

/* Rows `first` to `count` - 1 of one transition's weighted moments of the `listed` columns: each row has the column's
 * mean, then `count` places for its mean products, which are set up to the diagonal. The weights are the positive
 * curvatures: those of the last evaluation if `first` is 0, and otherwise the same as before. The caller frees `gram`.
 */
hz_status hz_select_gram(hz_select_passes *passes, size_t transition, size_t first, size_t count);

#endif
