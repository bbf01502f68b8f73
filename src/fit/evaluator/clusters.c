#include "fit/evaluator/clusters.h"

#include "parallel/collective.h"

#include <string.h>

static size_t record_size(const hz_cluster_table *table) {
    return sizeof(hz_cluster_record) + table->width * sizeof(double);
}

static size_t *probe(const hz_cluster_table *table, uint64_t cluster, uint64_t tag) {
    size_t mask = table->index_capacity - 1, place = (cluster + tag * UINT64_C(0x9E3779B97F4A7C15)) & mask;
    for (; table->index[place] != 0; place = (place + 1) & mask) {
        const hz_cluster_record *record = hz_cluster_at(table, table->index[place] - 1);
        if (record->cluster == cluster && record->tag == tag) break;
    }
    return &table->index[place];
}

static bool grow_index(hz_cluster_table *table) {
    free(table->index);
    table->index_capacity = hz_larger(1024, 2 * table->index_capacity);
    if (!(table->index = HZ_NEW(size_t, table->index_capacity))) return false;
    for (size_t i = 0; i < table->count; i++)
        *probe(table, hz_cluster_at(table, i)->cluster, hz_cluster_at(table, i)->tag) = i + 1;
    return true;
}

bool hz_cluster_add(hz_cluster_table *table, uint64_t cluster, uint64_t tag, const double *terms, double quantum) {
    if (2 * table->count >= table->index_capacity && !grow_index(table)) return false;
    size_t *place = probe(table, cluster, tag);
    if (*place == 0) {
        if (!hz_reserve(&table->records, &table->capacity, table->count + 1, record_size(table))) return false;
        *hz_cluster_at(table, table->count) = (hz_cluster_record){cluster, tag};
        *place = ++table->count;
    }
    /* Adding and removing this leaves a multiple of the quantum. */
    double *sums = hz_cluster_at(table, *place - 1)->sums, large = 0x1.8p52 * quantum;
    for (size_t i = 0; i < table->width; i++) sums[i] += (terms[i] + large) - large;
    return true;
}

static int in_order(const void *a, const void *b) {
    const hz_cluster_record *first = a, *second = b;
    if (first->cluster != second->cluster) return first->cluster < second->cluster ? -1 : 1;
    return (first->tag > second->tag) - (first->tag < second->tag);
}

static void sort_records(hz_cluster_table *table) {
    if (table->count > 1) qsort(table->records, table->count, record_size(table), in_order);
}

static void join_equal_records(hz_cluster_table *table) {
    size_t kept = 0;
    for (size_t i = 0; i < table->count; i++) {
        const hz_cluster_record *record = hz_cluster_at(table, i);
        if (kept > 0 && in_order(hz_cluster_at(table, kept - 1), record) == 0)
            for (size_t j = 0; j < table->width; j++) hz_cluster_at(table, kept - 1)->sums[j] += record->sums[j];
        else
            memmove(hz_cluster_at(table, kept++), record, record_size(table));
    }
    table->count = kept;
}

hz_status hz_cluster_merge(hz_context *context, hz_cluster_table *table, unsigned bits) {
    sort_records(table);
    if (context->ranks == 1) return HZ_OK;
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks), received_count = 0;
    void *received = NULL;
    hz_status status = hz_agree_allocated(context, counts != NULL);
    if (status == HZ_OK) {
        for (size_t i = 0; i < table->count; i++)
            counts[hz_partition_owner((int64_t)1 << bits, context->ranks,
                                      (int64_t)hz_cluster_bucket(hz_cluster_at(table, i)->cluster, bits))]++;
        status = hz_exchange(context, table->records, counts, record_size(table), &received, &received_count);
    }
    free(counts);
    free(table->records);
    table->records = received;
    table->count = table->capacity = received_count;
    sort_records(table);
    join_equal_records(table);
    return status;
}

void hz_cluster_clear(hz_cluster_table *table) {
    free(table->records);
    free(table->index);
}
