#include "exposures/score/row_order.h"

#include "parallel/collective.h"
#include "parallel/replicate.h"

#include <string.h>

typedef struct subject {
    int64_t number; /* in the input */
    uint64_t cluster;
    uint32_t cell, sample; /* both HZ_ABSENT without genotypes */
    uint32_t index, row;   /* the first counts the subjects of all ranks in turn */
} subject;

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static int by_row(const void *one, const void *other) {
    const subject *a = one, *b = other;
    if (a->cell != b->cell) return COMPARE(a->cell, b->cell);
    return a->sample != b->sample ? COMPARE(a->sample, b->sample) : COMPARE(a->number, b->number);
}

static int by_cluster(const void *one, const void *other) {
    return COMPARE(((const subject *)one)->cluster, ((const subject *)other)->cluster);
}

static size_t whole_tiles(size_t rows) {
    return (rows + HZ_TILE_ROWS - 1) / HZ_TILE_ROWS;
}

static void describe(const hz_cohort *cohort, const uint32_t *samples, size_t first, subject *own) {
    size_t next = 0;
    for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++)
        for (size_t i = 0; i < block->subjects; i++, next++)
            own[next] = (subject){.number = hz_subject_number(block, i),
                                  .cluster = block->clusters ? block->clusters[i] : 0,
                                  .cell = samples[next] == HZ_ABSENT ? HZ_ABSENT : (uint32_t)block->cell,
                                  .sample = samples[next],
                                  .index = (uint32_t)(first + next)};
}

static void number_rows(subject *subjects, size_t count, hz_null_fit *null) {
    qsort(subjects, count, sizeof *subjects, by_row);
    size_t next = 0;
    for (size_t cell = 0; cell < null->layout->cell_count; cell++) {
        size_t row = null->tiles * HZ_TILE_ROWS;
        while (next < count && subjects[next].cell == cell) subjects[next++].row = (uint32_t)row++;
        null->cells[cell].first_tile = null->tiles;
        null->cells[cell].end_tile = null->tiles = whole_tiles(row);
    }
    null->matched = next;
    null->all_rows = null->rows = null->tiles * HZ_TILE_ROWS;
    while (next < count) subjects[next++].row = (uint32_t)null->all_rows++;
}

static bool link_samples(const subject *subjects, hz_null_fit *null) {
    size_t padded = whole_tiles(null->sample_count) * HZ_TILE_ROWS;
    null->samples = HZ_NEW(uint32_t, null->rows);
    null->sample_rows = HZ_NEW(uint32_t, padded);
    if (!null->samples || !null->sample_rows) return false;
    for (size_t row = 0; row < null->rows; row++) null->samples[row] = HZ_ABSENT;
    for (size_t sample = 0; sample < padded; sample++) null->sample_rows[sample] = HZ_ABSENT;
    for (const subject *one = subjects; one < subjects + null->matched; one++) {
        null->samples[one->row] = one->sample;
        null->sample_rows[one->sample] = one->row;
    }
    return true;
}

/* A row that fills a tile holds zeros, so it may be in any cluster. */
static bool number_clusters(subject *subjects, size_t count, hz_null_fit *null) {
    null->clusters = HZ_NEW(uint32_t, null->all_rows);
    if (!null->clusters) return false;
    if (!null->clustered) {
        for (size_t row = 0; row < null->all_rows; row++) null->clusters[row] = (uint32_t)row;
        null->cluster_count = null->all_rows;
        return true;
    }
    qsort(subjects, count, sizeof *subjects, by_cluster);
    for (size_t i = 0; i < count; i++) {
        null->cluster_count += i == 0 || subjects[i].cluster != subjects[i - 1].cluster;
        null->clusters[subjects[i].row] = (uint32_t)(null->cluster_count - 1);
    }
    return true;
}

hz_status hz_order_rows(hz_context *context, const hz_cohort *cohort, uint32_t *places, hz_null_fit *null) {
    size_t own = hz_own_subjects(cohort);
    size_t first = (size_t)hz_exclusive_scan(context, (int64_t)own), count = (size_t)cohort->census.subjects;
    subject *subjects = HZ_NEW(subject, count);
    hz_status status = hz_agree_allocated(context, subjects != NULL);
    if (status == HZ_OK) {
        describe(cohort, places, first, subjects + first);
        hz_allreduce_disjoint(context, subjects, count * sizeof *subjects);
        number_rows(subjects, count, null);
        for (const subject *one = subjects; one < subjects + count; one++)
            if (one->index >= first && one->index < first + own) places[one->index - first] = one->row;
        status = hz_agree_allocated(context, link_samples(subjects, null) &&
                                                 (!null->robust || number_clusters(subjects, count, null)));
    }
    free(subjects);
    return status;
}
