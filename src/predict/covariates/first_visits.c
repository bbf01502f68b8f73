/* Each row goes to a rank that its identifier's hash names, which tells the sender of the earliest. */
#include "predict/covariates/first_visits.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

typedef struct visit {
    uint64_t subject;
    double time;
    size_t row; /* on the rank that read it */
    int reader, destination;
} visit;

static int by_destination(const void *a, const void *b) {
    return ((const visit *)a)->destination - ((const visit *)b)->destination;
}

/* By subject and time, then in the input's order. */
static int by_subject(const void *a, const void *b) {
    const visit *one = a, *other = b;
    if (one->subject != other->subject) return one->subject < other->subject ? -1 : 1;
    if (one->time != other->time) return one->time < other->time ? -1 : 1;
    if (one->reader != other->reader) return one->reader - other->reader;
    return (one->row > other->row) - (one->row < other->row);
}

/* Replaces the visits by those sent here. */
static hz_status deliver(hz_context *context, visit **visits, size_t *count) {
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks);
    void *received = NULL;
    hz_status status = hz_agree_allocated(context, counts && *visits);
    if (status == HZ_OK) {
        qsort(*visits, *count, sizeof **visits, by_destination);
        for (size_t i = 0; i < *count; i++) counts[(*visits)[i].destination]++;
        status = hz_exchange(context, *visits, counts, sizeof **visits, &received, count);
    }
    free(counts);
    free(*visits);
    *visits = received;
    return status;
}

static size_t list_visits(const hz_context *context, const hz_table *table, size_t id, size_t time, visit *visits) {
    size_t count = 0;
    for (size_t b = 0; b < table->block_count; b++)
        for (size_t row = 0; row < table->blocks[b].rows; row++) {
            const hz_cells *cells = table->blocks[b].columns;
            const char *key = cells[id].keys + cells[id].key_starts[row];
            uint64_t subject = XXH3_64bits(key, strlen(key));
            double when = cells[time].values[row];
            if (*key)
                visits[count++] = (visit){subject, isnan(when) ? INFINITY : when, b * HZ_BLOCK_ROWS + row,
                                          context->rank, (int)(subject % (uint64_t)context->ranks)};
        }
    return count;
}

static size_t keep_earliest(visit *visits, size_t count) {
    size_t kept = 0;
    qsort(visits, count, sizeof *visits, by_subject);
    for (size_t i = 0; i < count; i++) {
        visits[i].destination = visits[i].reader;
        if (kept == 0 || visits[i].subject != visits[kept - 1].subject) visits[kept++] = visits[i];
    }
    return kept;
}

hz_status hz_first_visits(hz_context *context, const hz_table *table, size_t id, size_t time, bool **first) {
    *first = HZ_NEW(bool, (table->block_count * HZ_BLOCK_ROWS));
    HZ_TRY(hz_agree_allocated(context, *first != NULL));
    visit *visits = HZ_NEW(visit, (table->block_count * HZ_BLOCK_ROWS));
    size_t count = visits ? list_visits(context, table, id, time, visits) : 0;
    hz_status status = deliver(context, &visits, &count);
    if (status == HZ_OK) {
        count = keep_earliest(visits, count);
        status = deliver(context, &visits, &count);
    }
    for (size_t i = 0; status == HZ_OK && i < count; i++) (*first)[visits[i].row] = true;
    free(visits);
    return status;
}
