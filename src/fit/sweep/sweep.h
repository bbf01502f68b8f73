/* A grid of kappas, fitted by groups of ranks, and the estimate at its best point. */
#ifndef HZ_FIT_SWEEP_SWEEP_H
#define HZ_FIT_SWEEP_SWEEP_H

#include "fit/task.h"

/* Collective. Makes the task's evaluator, for the caller to free, once the groups have their copies of the cohort.
 * `effort` is that of the groups' own evaluators: in subjects over all groups, and in the seconds of this one. */
hz_status hz_sweep_run(hz_task *task, hz_cohort *cohort, const hz_estimate_options *options, hz_estimate *estimate,
                       hz_grid *grid, hz_effort *effort);

#endif
