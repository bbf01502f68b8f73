/* A value, a gradient and a symmetric matrix, summed exactly over blocks and ranks.
 *
 * The matrix is an arrow: a dense corner, one dense row for each level of a wide factor, and between levels only the
 * pairs that occur. With the arrow solver the corner is that of its shape, and the rest is in `groups`. */
#ifndef HZ_FIT_EVALUATOR_TOTALS_H
#define HZ_FIT_EVALUATOR_TOTALS_H

#include "fit/evaluator/levels/group_totals.h"
#include "linalg/solver.h"

/* Where the sums begin. Counts and flags travel as sums too, so that a pass needs one reduction. */
enum { HZ_TOTAL_VALUE, HZ_TOTAL_WEIGHT, HZ_TOTAL_SUBJECTS, HZ_TOTAL_INTERRUPTS, HZ_TOTAL_FAILURES, HZ_TOTAL_SCALARS };

typedef struct hz_pair {
    hz_sum sum;
    uint64_t key; /* row << 32 | column; 0 marks a free place, since the row is a level's and so not 0 */
} hz_pair;

typedef struct hz_totals {
    size_t size, dense;
    hz_sum *sums, *gradient, *corner, *border; /* one array; the corner is a packed lower triangle */
    size_t sum_count;
    hz_pair *pairs; /* a hash table */
    size_t pair_count, pair_capacity;
    hz_entry *entries;      /* on the root: room for the corner and the border */
    hz_group_totals groups; /* its shape is NULL for whole matrices */
} hz_totals;

/* `shape` is NULL for whole matrices. Clear the totals even after a failure. */
bool hz_totals_init(hz_totals *totals, size_t size, size_t dense, const hz_arrow_shape *shape, hz_isa isa, bool root);
void hz_totals_clear(hz_totals *totals);

/* Zeroes the scalars, and the rest if there will be a matrix. `magnitude` is that of hz_group_totals_restart. */
void hz_totals_restart(hz_totals *totals, bool matrix, double magnitude);

/* Adds to the entry of the lower triangle; running out of memory counts as a failure. */
void hz_totals_add(hz_totals *totals, size_t row, size_t column, double term);

/* The same for a row of the dense parameters, from its first entry to the diagonal. */
void hz_totals_add_row(hz_totals *totals, size_t row, const double *terms);

static inline void hz_totals_count(hz_totals *totals, size_t scalar, double term) {
    hz_sum_add(&totals->sums[scalar], term);
}

static inline double hz_totals_scalar(const hz_totals *totals, size_t scalar) {
    return hz_sum_value(&totals->sums[scalar]);
}

/* Collective. Brings the sums to the root and, unless `matrix` is HZ_NONE, adds `sign` times the matrix to the one of
 * that number. On the root, the value is then NaN if any entry was not finite. */
hz_status hz_totals_reduce(hz_context *context, hz_totals *totals, hz_solver *solver, size_t matrix, double sign);

#endif
