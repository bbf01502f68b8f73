/* The rows of the visits layout, brought together by subject. Subjects are numbered in the order of their first rows
 * and cut into blocks by that number, just as if each had one row. */
#ifndef HZ_COHORT_VISIT_ROWS_H
#define HZ_COHORT_VISIT_ROWS_H

#include "cohort/intake.h"

#include <string.h>

typedef enum hz_watch { HZ_WATCH_NONE, HZ_WATCH_CONTINUOUS, HZ_WATCH_UNSTATED } hz_watch;

typedef struct hz_visit {
    int64_t subject, place;
    double time;
    uint32_t code;   /* among the model's, if `verdict` is HZ_KEPT */
    uint8_t verdict; /* on the row alone; a case has been noted for it */
    uint8_t watch;   /* hz_watch: since the row before */
    bool outside;    /* the subgroup */
    /* The model's variables; then the weight, the origin and the bytes of the cluster's hash, where it has those. */
    double values[];
} hz_visit;

typedef struct hz_visit_page hz_visit_page;

/* This rank's subjects, who fill whole blocks. */
typedef struct hz_visit_rows {
    size_t row_size;
    size_t weight, origin, cluster; /* their places among a row's values, or HZ_NONE */
    int64_t first_block;
    size_t block_count;
    hz_visit_page **pages; /* by block: its rows as they came */

    /* The open block. Its subject i has the rows starts[i] to starts[i + 1] - 1, in the order of their arrival. */
    void *rows;
    size_t subjects, capacity, *starts;
} hz_visit_rows;

/* Releases the table's cells, and sets the cohort's `input_blocks`. */
hz_status hz_visit_rows_gather(hz_intake *intake, hz_visit_rows *visits);
/* Not collective. A block can be opened once. False when memory runs out. */
bool hz_visit_rows_open(hz_visit_rows *visits, size_t block);
void hz_visit_rows_clear(hz_visit_rows *visits);

static inline hz_visit *hz_visit_at(const hz_visit_rows *visits, void *rows, size_t row) {
    return (hz_visit *)((char *)rows + row * visits->row_size);
}

static inline double hz_visit_weight(const hz_visit_rows *visits, const hz_visit *visit) {
    return visits->weight == HZ_NONE ? 1 : visit->values[visits->weight];
}

static inline uint64_t hz_visit_cluster(const hz_visit_rows *visits, const hz_visit *visit) {
    uint64_t hash = 0;
    if (visits->cluster != HZ_NONE) memcpy(&hash, &visit->values[visits->cluster], sizeof hash);
    return hash;
}

#endif
