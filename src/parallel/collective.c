#include "parallel/collective.h"

#include <string.h>

enum { LARGEST_MESSAGE = 1 << 30, LARGEST_REDUCTION = 1 << 20 };

int64_t hz_partition_start(int64_t count, int ranks, int rank) {
    int64_t extra = count % ranks;
    return count / ranks * rank + (rank < extra ? rank : extra);
}

int hz_partition_owner(int64_t count, int ranks, int64_t item) {
    int64_t each = count / ranks, extra = count % ranks, larger = extra * (each + 1);
    return (int)(item < larger || each == 0 ? item / (each + 1) : extra + (item - larger) / each);
}

void hz_broadcast(hz_context *context, void *bytes, size_t length) {
    for (size_t done = 0; done < length; done += LARGEST_MESSAGE)
        MPI_Bcast((char *)bytes + done, (int)hz_smaller(length - done, LARGEST_MESSAGE), MPI_BYTE, 0, context->comm);
}

hz_status hz_broadcast_string(hz_context *context, char **string) {
    size_t size = hz_is_root(context) ? strlen(*string) + 1 : 0;
    hz_broadcast(context, &size, sizeof size);
    if (!hz_is_root(context)) *string = HZ_NEW(char, size);
    HZ_TRY(hz_agree_allocated(context, *string != NULL));
    hz_broadcast(context, *string, size);
    return HZ_OK;
}

static void allreduce(hz_context *context, void *items, size_t count, size_t size, MPI_Datatype type, MPI_Op op) {
    for (size_t done = 0; done < count; done += LARGEST_REDUCTION)
        MPI_Allreduce(MPI_IN_PLACE, (char *)items + done * size, (int)hz_smaller(count - done, LARGEST_REDUCTION), type,
                      op, context->comm);
}

void hz_allreduce_counts(hz_context *context, int64_t *counts, size_t count) {
    allreduce(context, counts, count, sizeof *counts, MPI_INT64_T, MPI_SUM);
}

void hz_allreduce_sums(hz_context *context, hz_sum *sums, size_t count) {
    allreduce(context, sums, count, sizeof *sums, context->sum_type, context->sum_op);
}

void hz_allreduce_numbers(hz_context *context, double *values, size_t count) {
    allreduce(context, values, count, sizeof *values, MPI_DOUBLE, MPI_SUM);
}

void hz_allreduce_min(hz_context *context, double *values, size_t count) {
    allreduce(context, values, count, sizeof *values, MPI_DOUBLE, MPI_MIN);
}

void hz_allreduce_max(hz_context *context, double *values, size_t count) {
    allreduce(context, values, count, sizeof *values, MPI_DOUBLE, MPI_MAX);
}

bool hz_any(hz_context *context, bool own) {
    int64_t count = own;
    hz_allreduce_counts(context, &count, 1);
    return count > 0;
}

int64_t hz_exclusive_scan(hz_context *context, int64_t own) {
    int64_t before = 0;
    MPI_Exscan(&own, &before, 1, MPI_INT64_T, MPI_SUM, context->comm);
    return hz_is_root(context) ? 0 : before;
}

void hz_reduce_sums(hz_context *context, hz_sum *sums, size_t count) {
    for (size_t done = 0; done < count; done += LARGEST_REDUCTION)
        MPI_Reduce(hz_is_root(context) ? MPI_IN_PLACE : sums + done, sums + done,
                   (int)hz_smaller(count - done, LARGEST_REDUCTION), context->sum_type, context->sum_op, 0,
                   context->comm);
}

static size_t messages_for(size_t bytes) {
    return (bytes + LARGEST_MESSAGE - 1) / LARGEST_MESSAGE;
}

/* `outgoing` and `incoming` are byte counts by rank. Empty parts cost no message, so a shift to neighbours stays cheap.
 */
static void transfer(hz_context *context, const char *from, const uint64_t *outgoing, char *into,
                     const uint64_t *incoming, MPI_Request *requests) {
    int posted = 0;
    for (int rank = 0; rank < context->ranks; rank++)
        for (size_t left = incoming[rank], part; left > 0; left -= part, into += part) {
            part = hz_smaller(left, LARGEST_MESSAGE);
            MPI_Irecv(into, (int)part, MPI_BYTE, rank, 0, context->comm, &requests[posted++]);
        }
    for (int rank = 0; rank < context->ranks; rank++)
        for (size_t left = outgoing[rank], part; left > 0; left -= part, from += part) {
            part = hz_smaller(left, LARGEST_MESSAGE);
            MPI_Isend(from, (int)part, MPI_BYTE, rank, 0, context->comm, &requests[posted++]);
        }
    /* Not MPI_Waitall: GCC takes the MPI_STATUSES_IGNORE of MPICH for an array that is too short. */
    for (int i = 0; i < posted; i++) MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
}

static hz_status exchange_bytes(hz_context *context, const void *items, uint64_t *outgoing, void **received,
                                size_t *bytes) {
    uint64_t *incoming = outgoing + context->ranks;
    MPI_Alltoall(outgoing, 1, MPI_UINT64_T, incoming, 1, MPI_UINT64_T, context->comm);
    size_t messages = 0;
    for (int rank = 0; rank < context->ranks; rank++) {
        *bytes += incoming[rank];
        messages += messages_for(outgoing[rank]) + messages_for(incoming[rank]);
    }
    MPI_Request *requests = HZ_NEW(MPI_Request, messages);
    char *into = hz_uninitialized(*bytes, 1);
    hz_status status = hz_agree_allocated(context, requests && into);
    if (status == HZ_OK) {
        transfer(context, items, outgoing, into, incoming, requests);
        *received = into;
    } else {
        free(into);
    }
    free(requests);
    return status;
}

hz_status hz_exchange(hz_context *context, const void *items, const size_t *counts, size_t size, void **received,
                      size_t *received_count) {
    uint64_t *outgoing = HZ_NEW(uint64_t, 2 * (size_t)context->ranks);
    size_t bytes = 0;
    *received = NULL;
    hz_status status = hz_agree_allocated(context, outgoing != NULL);
    if (status == HZ_OK) {
        for (int rank = 0; rank < context->ranks; rank++) outgoing[rank] = counts[rank] * size;
        status = exchange_bytes(context, items, outgoing, received, &bytes);
    }
    free(outgoing);
    *received_count = status == HZ_OK ? bytes / size : 0;
    return status;
}

hz_status hz_gather(hz_context *context, const void *items, size_t count, size_t size, void **gathered,
                    size_t *gathered_count) {
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks);
    hz_status status = hz_agree_allocated(context, counts != NULL);
    if (status == HZ_OK) {
        counts[0] = count;
        status = hz_exchange(context, items, counts, size, gathered, gathered_count);
    }
    free(counts);
    return status;
}
