/* The rows of the visits layout, brought together by subject. Subjects are numbered in the order of their first rows
 * and cut into blocks by that number, just as if each had one row. */
#ifndef HZ_COHORT_VISIT_ROWS_H
#define HZ_COHORT_VISIT_ROWS_H

#include "cohort/intake.h"

typedef enum hz_watch { HZ_WATCH_NONE, HZ_WATCH_CONTINUOUS, HZ_WATCH_UNSTATED } hz_watch;

typedef struct hz_visit {
    int64_t subject, place;
    double time, weight;
    uint64_t cluster;
    uint32_t code;   /* among the model's, if `verdict` is HZ_KEPT */
    uint8_t verdict; /* on the row alone; a case has been noted for it */
    uint8_t watch;   /* hz_watch: since the row before */
    bool outside;    /* the subgroup */
    double variables[];
} hz_visit;

/* This rank's subjects, who fill whole blocks. */
typedef struct hz_visit_rows {
    void *rows;
    size_t row_size;
    int64_t first_block;
    size_t subjects;
    size_t *order, *starts; /* subject i has the rows order[starts[i]] to order[starts[i + 1] - 1] */
} hz_visit_rows;

/* Releases the table's cells, and sets the cohort's `input_blocks`. */
hz_status hz_visit_rows_gather(hz_intake *intake, hz_visit_rows *visits);
void hz_visit_rows_clear(hz_visit_rows *visits);

static inline hz_visit *hz_visit_at(const hz_visit_rows *visits, size_t row) {
    return (hz_visit *)((char *)visits->rows + row * visits->row_size);
}

#endif
