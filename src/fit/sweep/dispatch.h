/* Hands out jobs to the leaders of groups as they come free, and collects a row of numbers for each.
 *
 * The world's root leads a group too, so it can only look for messages between its own passes. Every other leader
 * therefore holds one job in reserve, and never waits for it. One-sided operations would be simpler, but Open MPI has
 * none over plain TCP as Debian configures it. */
#ifndef HZ_FIT_SWEEP_DISPATCH_H
#define HZ_FIT_SWEEP_DISPATCH_H

#include "parallel/context.h"

typedef struct hz_dispatcher hz_dispatcher;

typedef struct hz_jobs {
    const size_t *numbers; /* on the root */
    size_t count;          /* on the root */
    /* On a leader: does a job, calling hz_dispatcher_poll now and then. It must leave row[0] a number. */
    hz_status (*work)(void *state, size_t job, double *row);
    /* On the root: takes a finished job's row. */
    hz_status (*collect)(void *state, size_t job, const double *row);
    void *state;
} hz_jobs;

/* Collective over the world, whose ranks form `groups` groups as fit/sweep/groups.h says. */
hz_status hz_dispatcher_create(hz_context *world, int groups, size_t row_size, hz_dispatcher **dispatcher);
void hz_dispatcher_free(hz_dispatcher *dispatcher);

/* Called by every leader. If a job fails, all stop at their next poll, and only the leaders that failed say so. */
hz_status hz_dispatcher_run(hz_dispatcher *dispatcher, const hz_jobs *jobs);

/* Returns HZ_INTERRUPTED, for `work` to pass on, once the jobs are being abandoned. */
hz_status hz_dispatcher_poll(hz_dispatcher *dispatcher);

#endif
