#include "fit/sweep/dispatch.h"

#include "parallel/collective.h"

#include <math.h>
#include <time.h>

/* A request is a job's number, or one of these. Every job is answered, with NaN in row[0] if it was not done. */
enum { HALT = -1, END = -2 };
enum { REQUEST_TAG = 1, ROW_TAG = 2 };
/* The jobs that a leader holds: one in hand, and one in reserve. */
enum { DEPTH = 2 };

struct hz_dispatcher {
    hz_context *world;
    int groups;
    size_t row_size;
    const hz_jobs *jobs;
    bool halted;
    hz_status status; /* of this leader's own work */

    /* Rows on their way: DEPTH for each group on the root, and one group's worth elsewhere. */
    double *rows;
    MPI_Request *requests;
    size_t *slot_jobs;

    size_t next, outstanding; /* on the root */
    int64_t queue[DEPTH];     /* elsewhere */
    size_t queued;
    bool ended;
};

hz_status hz_dispatcher_create(hz_context *world, int groups, size_t row_size, hz_dispatcher **dispatcher) {
    size_t slots = DEPTH * (hz_is_root(world) ? (size_t)groups : 1);
    hz_dispatcher *made = *dispatcher = HZ_NEW(hz_dispatcher, 1);
    if (made)
        *made = (hz_dispatcher){.world = world,
                                .groups = groups,
                                .row_size = row_size,
                                .rows = HZ_NEW(double, (slots * row_size)),
                                .requests = HZ_NEW(MPI_Request, slots),
                                .slot_jobs = HZ_NEW(size_t, slots)};
    HZ_TRY(hz_agree_allocated(world, made && made->rows && made->requests && made->slot_jobs));
    for (size_t slot = 0; slot < slots; slot++) made->requests[slot] = MPI_REQUEST_NULL;
    return HZ_OK;
}

void hz_dispatcher_free(hz_dispatcher *dispatcher) {
    if (!dispatcher) return;
    free(dispatcher->rows);
    free(dispatcher->requests);
    free(dispatcher->slot_jobs);
    free(dispatcher);
}

static int leader_of(const hz_dispatcher *d, int group) {
    return (int)hz_partition_start(d->world->ranks, d->groups, group);
}

static void request_of_all(const hz_dispatcher *d, int64_t request) {
    for (int group = 1; group < d->groups; group++)
        MPI_Send(&request, 1, MPI_INT64_T, leader_of(d, group), REQUEST_TAG, d->world->comm);
}

static void halt(hz_dispatcher *d, hz_status status) {
    if (d->halted) return;
    d->halted = true;
    d->status = status;
    if (hz_is_root(d->world)) request_of_all(d, HALT);
}

static size_t jobs_held(const hz_dispatcher *d, int group) {
    size_t held = 0;
    for (size_t slot = 0; slot < DEPTH; slot++) held += d->requests[(size_t)group * DEPTH + slot] != MPI_REQUEST_NULL;
    return held;
}

static void give_job(hz_dispatcher *d, int group) {
    size_t slot = (size_t)group * DEPTH;
    while (d->requests[slot] != MPI_REQUEST_NULL) slot++;
    d->slot_jobs[slot] = d->jobs->numbers[d->next++];
    int64_t request = (int64_t)d->slot_jobs[slot];
    MPI_Irecv(d->rows + slot * d->row_size, (int)d->row_size, MPI_DOUBLE, leader_of(d, group), ROW_TAG, d->world->comm,
              &d->requests[slot]);
    MPI_Send(&request, 1, MPI_INT64_T, leader_of(d, group), REQUEST_TAG, d->world->comm);
    d->outstanding++;
}

/* The last jobs are kept for whoever comes free, and not put in reserve. */
static void give_jobs(hz_dispatcher *d) {
    for (size_t held = 0; held < DEPTH && !d->halted; held++)
        for (int group = 1; group < d->groups && d->next + held * (size_t)d->groups < d->jobs->count; group++)
            if (jobs_held(d, group) == held) give_job(d, group);
}

static void take_row(hz_dispatcher *d, size_t job, const double *row) {
    hz_status status = isnan(row[0]) ? HZ_OK : d->jobs->collect(d->jobs->state, job, row);
    if (isnan(row[0]) || status != HZ_OK) halt(d, status);
}

static void serve(hz_dispatcher *d) {
    while (d->outstanding > 0) {
        int slot, arrived = 0;
        /* A test that finds nothing may still be what moves a message along. */
        for (int attempt = 0; attempt < 3 && !arrived; attempt++)
            MPI_Testany(DEPTH * d->groups, d->requests, &slot, &arrived, MPI_STATUS_IGNORE);
        if (!arrived) break;
        d->outstanding--;
        take_row(d, d->slot_jobs[slot], d->rows + (size_t)slot * d->row_size);
    }
    give_jobs(d);
}

static void receive_request(hz_dispatcher *d) {
    int64_t request;
    MPI_Recv(&request, 1, MPI_INT64_T, 0, REQUEST_TAG, d->world->comm, MPI_STATUS_IGNORE);
    if (request == HALT)
        halt(d, HZ_OK);
    else if (request == END)
        d->ended = true;
    else
        d->queue[d->queued++] = request;
}

static bool request_is_waiting(const hz_dispatcher *d) {
    int waiting = 0;
    for (int attempt = 0; attempt < 3 && !waiting; attempt++)
        MPI_Iprobe(0, REQUEST_TAG, d->world->comm, &waiting, MPI_STATUS_IGNORE);
    return waiting;
}

hz_status hz_dispatcher_poll(hz_dispatcher *dispatcher) {
    if (hz_is_root(dispatcher->world))
        serve(dispatcher);
    else
        while (request_is_waiting(dispatcher)) receive_request(dispatcher);
    return dispatcher->halted ? HZ_INTERRUPTED : HZ_OK;
}

static void do_job(hz_dispatcher *d, size_t job, double *row) {
    hz_status status = d->halted ? HZ_INTERRUPTED : d->jobs->work(d->jobs->state, job, row);
    if (status == HZ_OK) return;
    halt(d, status);
    row[0] = NAN;
}

static void run_root(hz_dispatcher *d) {
    while (!d->halted && d->next < d->jobs->count) {
        size_t job = d->jobs->numbers[d->next++];
        give_jobs(d);
        do_job(d, job, d->rows);
        take_row(d, job, d->rows);
    }
    for (serve(d); d->outstanding > 0; serve(d)) {
        if (hz_interrupted(d->world)) halt(d, HZ_INTERRUPTED);
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
    request_of_all(d, END);
}

static void run_leader(hz_dispatcher *d) {
    for (size_t slot = 0;; slot = (slot + 1) % DEPTH) {
        while (d->queued == 0 && !d->ended) receive_request(d);
        if (d->ended) break;
        size_t job = (size_t)d->queue[0];
        d->queue[0] = d->queue[--d->queued];
        double *row = d->rows + slot * d->row_size;
        MPI_Wait(&d->requests[slot], MPI_STATUS_IGNORE);
        do_job(d, job, row);
        MPI_Isend(row, (int)d->row_size, MPI_DOUBLE, 0, ROW_TAG, d->world->comm, &d->requests[slot]);
    }
    for (size_t slot = 0; slot < DEPTH; slot++) MPI_Wait(&d->requests[slot], MPI_STATUS_IGNORE);
}

hz_status hz_dispatcher_run(hz_dispatcher *dispatcher, const hz_jobs *jobs) {
    dispatcher->jobs = jobs;
    dispatcher->next = 0;
    dispatcher->ended = false;
    if (hz_is_root(dispatcher->world))
        run_root(dispatcher);
    else
        run_leader(dispatcher);
    dispatcher->jobs = NULL;
    return dispatcher->status;
}
