#include "fit/sweep/groups.h"

#include "parallel/collective.h"
#include "parallel/replicate.h"

/* Copies of a rank's share at the worst moment: the message, the records and the engine's own. */
static const double COPIES = 3;
/* Square matrices that one fit keeps, and the part of the free memory that may be used. */
static const double MATRICES = 6, USABLE = 0.8;

int hz_groups_that_fit(hz_context *world, const hz_cohort *cohort, double more_bytes) {
    int64_t bytes = (int64_t)hz_cohort_bytes(cohort);
    hz_allreduce_counts(world, &bytes, 1);
    double size = (double)cohort->layout->parameter_count;
    double needed = COPIES * (double)bytes + MATRICES * size * size * sizeof(double);
    /* The world's own engine is still to be made. */
    double usable = USABLE * hz_memory_per_rank(world) - needed / COPIES / world->ranks;
    int ranks_each = 1;
    while (ranks_each < world->ranks && (needed + more_bytes) / ranks_each > usable) ranks_each++;
    return world->ranks / ranks_each;
}

hz_status hz_groups_agree(hz_context *world, const hz_group *group, hz_status status) {
    if (status != HZ_OK && group->context != world) world->error = group->context->error;
    return hz_agree(world, status);
}

hz_status hz_group_form(hz_context *world, const hz_cohort *cohort, const hz_evaluator_options *options,
                        hz_group *group) {
    HZ_TRY(hz_context_split(world, hz_partition_owner(world->ranks, group->count, world->rank), &group->context));
    HZ_TRY(hz_cohort_regroup(world, cohort, group->context, &group->cohort));
    return hz_groups_agree(world, group,
                           hz_evaluator_create(group->context, group->cohort, options, &group->evaluator));
}

void hz_group_clear(hz_group *group) {
    if (group->count > 1) {
        hz_evaluator_free(group->evaluator);
        hz_cohort_free(group->cohort);
        hz_context_free(group->context);
    }
    *group = (hz_group){0};
}
