/* An evaluator, subject by subject: offsets and weights go in, and derivatives in the linear predictors come out.
 * Nothing here is collective. `block` indexes this rank's blocks of the cohort, and K is the number of transitions. */
#ifndef HZ_FIT_EVALUATOR_SUBJECTS_H
#define HZ_FIT_EVALUATOR_SUBJECTS_H

#include "fit/evaluator/evaluator.h"

/* The arrays are the caller's, who may change their values between passes. */
typedef struct hz_subject_inputs {
    const double *offsets; /* [subject][K], added to the linear predictors; or NULL. Needs the option `all_offsets`. */
    const double *weights; /* [subject], in place of the block's own, and possibly 0; or NULL */
} hz_subject_inputs;

/* They hold for every later pass over the block: hz_evaluate, hz_evaluate_meat and hz_evaluate_subjects. */
void hz_set_subject_inputs(hz_evaluator *evaluator, size_t block, hz_subject_inputs inputs);

/* Arrays for one block, each of which may be NULL. With l a subject's log-likelihood, without its weight, eta its K
 * linear predictors and theta the P = layout->dense_count dense working parameters: */
typedef struct hz_subject_derivatives {
    double *logliks;     /* [subject]: l */
    double *residuals;   /* [subject][K]: r = dl / deta */
    double *information; /* [subject][K][K]: W = -d2l / deta deta' */
    /* These two cost a full pass. For the level of a wide factor on transition j (offsets.h) they are r_j and W_kj. */
    double *scores; /* [subject][P]: dl / dtheta */
    double *cross;  /* [subject][K][P]: C = -d2l / deta dtheta' */
    double loglik;  /* the weighted sum of l. If it is not finite, only `logliks` is set. */
} hz_subject_derivatives;

/* At working `parameters`. Needs the option `all_offsets`, and fails only for want of memory. */
hz_status hz_evaluate_subjects(hz_evaluator *evaluator, const double *parameters, size_t block,
                               hz_subject_derivatives *derivatives);

#endif
