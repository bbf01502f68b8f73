/* The rows of a layout with several rows a subject, brought together by subject. Subjects are numbered in the order of
 * their first rows and cut into blocks by that number, just as if each had one row. */
#ifndef HZ_COHORT_LAYOUTS_GROUPED_ROWS_H
#define HZ_COHORT_LAYOUTS_GROUPED_ROWS_H

#include "cohort/builder.h"
#include "cohort/input/row_store.h"

#include <string.h>

typedef struct hz_subject_row {
    int64_t subject, place;
    double time;         /* by which a subject's rows are sorted */
    uint32_t code;       /* the layout's own: what the row says of the state */
    uint8_t mark;        /* likewise */
    uint8_t disposition; /* on the row alone; an example has been noted for it */
    bool confirmed;      /* the row makes no record that may be wrong */
    bool outside;        /* the subgroup */
    /* The model's variables; then the weight, the origin and the bytes of the cluster's hash, where it has those; then
     * the layout's own values. */
    double values[];
} hz_subject_row;

/* How a layout fills its part of a row. */
typedef struct hz_row_format {
    size_t time; /* the column */
    size_t own_values;
    bool within_subgroup; /* a row outside --where belongs to nobody else */
    void *state;
    /* Called for every row, in order. It may turn a disposition of HZ_KEPT into another. */
    void (*read)(void *state, size_t block, size_t row, hz_subject_row *into);
} hz_row_format;

/* This rank's subjects, who fill whole blocks. */
typedef struct hz_grouped_rows {
    size_t row_size;
    size_t weight, origin, cluster, own; /* their places among a row's values, or HZ_NONE */
    int64_t first_block;
    size_t block_count;
    hz_row_store *stores; /* by block: its rows as they came */

    /* The open block. Its subject i has the rows starts[i] to starts[i + 1] - 1, in the order of their arrival. */
    void *rows;
    size_t subjects, capacity, *starts;
    void *unsorted;
    size_t unsorted_capacity;
} hz_grouped_rows;

/* Releases the table's cells, and sets the cohort's `input_blocks`. */
hz_status hz_grouped_rows_gather(hz_cohort_builder *builder, const hz_row_format *format, hz_grouped_rows *grouped);
/* Not collective. A block can be opened once. False when memory runs out. */
bool hz_grouped_rows_open(hz_grouped_rows *grouped, size_t block);
void hz_grouped_rows_clear(hz_grouped_rows *grouped);

/* For a format's `read`: makes the row invalid under `rule`, unless it already is. Returns whether an example should be
 * noted, which it is not outside the subgroup. */
static inline bool hz_reject_row(hz_subject_row *row, hz_disposition rule) {
    if (row->disposition != HZ_KEPT) return false;
    row->disposition = (uint8_t)rule;
    return !row->outside;
}

static inline hz_subject_row *hz_grouped_row(const hz_grouped_rows *grouped, void *rows, size_t row) {
    return (hz_subject_row *)((char *)rows + row * grouped->row_size);
}

static inline double hz_row_weight(const hz_grouped_rows *grouped, const hz_subject_row *row) {
    return grouped->weight == HZ_NONE ? 1 : row->values[grouped->weight];
}

static inline uint64_t hz_row_cluster(const hz_grouped_rows *grouped, const hz_subject_row *row) {
    uint64_t hash = 0;
    if (grouped->cluster != HZ_NONE) memcpy(&hash, &row->values[grouped->cluster], sizeof hash);
    return hash;
}

#endif
