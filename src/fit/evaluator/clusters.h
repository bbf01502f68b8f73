/* Scores summed by cluster, wherever the members are. Terms are rounded to multiples of a power of two, which makes
 * their sums exact, and so the same in any order. */
#ifndef HZ_FIT_EVALUATOR_CLUSTERS_H
#define HZ_FIT_EVALUATOR_CLUSTERS_H

#include "parallel/context.h"

/* A record is a cluster, a tag, and `width` sums. */
typedef struct hz_cluster_record {
    uint64_t cluster, tag;
    double sums[];
} hz_cluster_record;

typedef struct hz_cluster_table {
    size_t width;
    char *records;
    size_t count, capacity;
    size_t *index, index_capacity; /* a hash table of places in `records`, plus one */
} hz_cluster_table;

static inline hz_cluster_record *hz_cluster_at(const hz_cluster_table *table, size_t place) {
    return (hz_cluster_record *)(table->records + place * (sizeof(hz_cluster_record) + table->width * sizeof(double)));
}

/* Adds terms to a record, which starts at zero. False when memory runs out. */
bool hz_cluster_add(hz_cluster_table *table, uint64_t cluster, uint64_t tag, const double *terms, double quantum);

/* Clusters fall into 2^bits buckets, which ranks own whole. */
static inline uint64_t hz_cluster_bucket(uint64_t cluster, unsigned bits) {
    return cluster >> (64 - bits);
}

/* Collective: each rank is left with the complete records of its own buckets, sorted by cluster and tag. Nothing can be
 * added afterwards. */
hz_status hz_cluster_merge(hz_context *context, hz_cluster_table *table, unsigned bits);

void hz_cluster_clear(hz_cluster_table *table);

#endif
