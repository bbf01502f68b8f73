/* One whole fit, from its first pass to an estimate on every rank. */
#ifndef HZ_FIT_TASK_H
#define HZ_FIT_TASK_H

#include "fit/checkpoint/journal.h"
#include "fit/estimate.h"

/* What one estimate is made from. */
typedef struct hz_task {
    hz_context *context;
    const hz_cohort *cohort;
    hz_evaluator *evaluator;
    int64_t most_steps;   /* 0 evaluates the starting values */
    hz_journal *journal;  /* on the root */
    const double *kappas; /* on the root: in place of the model file's, or NULL */
    const double *warm;   /* on the root: an iterate (fit/checkpoint/iterate.h) to start from, or NULL */
    const bool *chosen;   /* on the root: which of `kappas` were chosen from the data; NULL with them */
} hz_task;

/* Collective. HZ_NOT_CONVERGED still fills the estimate. */
hz_status hz_task_run(const hz_task *task, hz_estimate *estimate);

#endif
