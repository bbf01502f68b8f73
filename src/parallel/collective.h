/* Partition and the collectives that the library needs, for sizes beyond MPI's int counts. */
#ifndef HZ_PARALLEL_COLLECTIVE_H
#define HZ_PARALLEL_COLLECTIVE_H

#include "base/sum.h"
#include "parallel/context.h"

/* Rank r owns items hz_partition_start(count, ranks, r) up to hz_partition_start(count, ranks, r + 1). Low ranks get
 * the remainder, so the root always owns item 0. */
int64_t hz_partition_start(int64_t count, int ranks, int rank);
int hz_partition_owner(int64_t count, int ranks, int64_t item);

/* Copies the root's bytes to every rank. */
void hz_broadcast(hz_context *context, void *bytes, size_t length);
/* Gives every rank a new copy of the root's string. */
hz_status hz_broadcast_string(hz_context *context, char **string);

/* Sum, minimum or maximum over the ranks, item by item: in place, and on every rank. */
void hz_allreduce_counts(hz_context *context, int64_t *counts, size_t count);
void hz_allreduce_sums(hz_context *context, hz_sum *sums, size_t count);
/* A floating-point sum, rounded in an order that depends on the ranks: for the same bits, all ranks but one must give
 * zero. */
void hz_allreduce_numbers(hz_context *context, double *values, size_t count);
void hz_allreduce_min(hz_context *context, double *values, size_t count);
void hz_allreduce_max(hz_context *context, double *values, size_t count);
/* Whether `own` is true on some rank. */
bool hz_any(hz_context *context, bool own);
/* The total of `own` over lower ranks. */
int64_t hz_exclusive_scan(hz_context *context, int64_t own);

/* The sums over the ranks: in place, and on the root only. */
void hz_reduce_sums(hz_context *context, hz_sum *sums, size_t count);

/* All to all. `items` holds counts[r] items of `size` bytes for each rank r in turn; `*received` is a new array of
 * what was sent here, in the order of the senders. `*received_count` is its length in items. */
hz_status hz_exchange(hz_context *context, const void *items, const size_t *counts, size_t size, void **received,
                      size_t *received_count);

/* Every rank's items, in rank order, in a new array on the root; elsewhere the array is empty. */
hz_status hz_gather(hz_context *context, const void *items, size_t count, size_t size, void **gathered,
                    size_t *gathered_count);

#endif
