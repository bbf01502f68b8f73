/* For data that every rank holds whole. */
#ifndef HZ_PARALLEL_REPLICATE_H
#define HZ_PARALLEL_REPLICATE_H

#include "parallel/context.h"

/* Each rank has filled its own parts of an array that started as zeros; afterwards every rank has all of them. */
void hz_allreduce_disjoint(hz_context *context, void *bytes, size_t length);

/* How many more bytes each rank may take, on the node where that is least. */
double hz_memory_per_rank(hz_context *context);

#endif
