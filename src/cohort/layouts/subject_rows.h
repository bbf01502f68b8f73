/* The rows of the visits layout, brought together by subject. Subjects are numbered in the order of their first rows
 * and cut into blocks by that number, just as if each had one row. */
#ifndef HZ_COHORT_LAYOUTS_SUBJECT_ROWS_H
#define HZ_COHORT_LAYOUTS_SUBJECT_ROWS_H

#include "cohort/builder.h"

#include <string.h>

typedef enum hz_monitoring { HZ_MONITORING_NONE, HZ_MONITORING_CONTINUOUS, HZ_MONITORING_UNSTATED } hz_monitoring;

typedef struct hz_subject_row {
    int64_t subject, place;
    double time;
    uint32_t code;       /* among the model's, if `disposition` is HZ_KEPT */
    uint8_t disposition; /* on the row alone; an example has been noted for it */
    uint8_t monitoring;  /* hz_monitoring: since the row before */
    bool outside;        /* the subgroup */
    /* The model's variables; then the weight, the origin and the bytes of the cluster's hash, where it has those. */
    double values[];
} hz_subject_row;

typedef struct hz_row_page hz_row_page;

/* This rank's subjects, who fill whole blocks. */
typedef struct hz_grouped_rows {
    size_t row_size;
    size_t weight, origin, cluster; /* their places among a row's values, or HZ_NONE */
    int64_t first_block;
    size_t block_count;
    hz_row_page **pages; /* by block: its rows as they came */

    /* The open block. Its subject i has the rows starts[i] to starts[i + 1] - 1, in the order of their arrival. */
    void *rows;
    size_t subjects, capacity, *starts;
} hz_grouped_rows;

/* Releases the table's cells, and sets the cohort's `input_blocks`. */
hz_status hz_grouped_rows_gather(hz_cohort_builder *builder, hz_grouped_rows *visits);
/* Not collective. A block can be opened once. False when memory runs out. */
bool hz_grouped_rows_open(hz_grouped_rows *visits, size_t block);
void hz_grouped_rows_clear(hz_grouped_rows *visits);

static inline hz_subject_row *hz_grouped_row(const hz_grouped_rows *visits, void *rows, size_t row) {
    return (hz_subject_row *)((char *)rows + row * visits->row_size);
}

static inline double hz_row_weight(const hz_grouped_rows *visits, const hz_subject_row *visit) {
    return visits->weight == HZ_NONE ? 1 : visit->values[visits->weight];
}

static inline uint64_t hz_row_cluster(const hz_grouped_rows *visits, const hz_subject_row *visit) {
    uint64_t hash = 0;
    if (visits->cluster != HZ_NONE) memcpy(&hash, &visit->values[visits->cluster], sizeof hash);
    return hash;
}

#endif
