/* The groups of ranks in a sweep, each of which holds the whole cohort. */
#ifndef HZ_FIT_SWEEP_GROUPS_H
#define HZ_FIT_SWEEP_GROUPS_H

#include "fit/evaluator/evaluator.h"

/* This rank's group. A single group is the world itself, and owns nothing. */
typedef struct hz_group {
    int count; /* of groups; group g starts at rank hz_partition_start(ranks, count, g) */
    hz_context *context;
    hz_cohort *cohort;
    hz_evaluator *evaluator;
} hz_group;

/* The most groups, up to one a rank, for which every rank has the memory. Each group needs `more_bytes` beside the
 * cohort. */
int hz_groups_that_fit(hz_context *world, const hz_cohort *cohort, double more_bytes);

/* Splits the world into `group->count` groups. It needs the cohort's records. Clear the group even after a failure. */
hz_status hz_group_form(hz_context *world, const hz_cohort *cohort, const hz_evaluator_options *options,
                        hz_group *group);
void hz_group_clear(hz_group *group);

/* hz_agree on a status whose message is in the group's context. */
hz_status hz_groups_agree(hz_context *world, const hz_group *group, hz_status status);

#endif
