#include "fit/evaluator/totals.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>

static size_t triangle(size_t rows) {
    return rows * (rows + 1) / 2;
}

bool hz_totals_init(hz_totals *totals, size_t size, size_t dense, const hz_arrow_shape *shape, hz_isa isa, bool root) {
    size_t entries = shape ? triangle(shape->corner) : triangle(dense) + (size - dense) * dense;
    *totals = (hz_totals){.size = size, .dense = dense, .sum_count = HZ_TOTAL_SCALARS + size + entries};
    totals->sums = HZ_NEW(hz_sum, totals->sum_count);
    totals->entries = HZ_NEW(hz_entry, root ? entries : 0);
    if (!totals->sums || !totals->entries) return false;
    totals->gradient = totals->sums + HZ_TOTAL_SCALARS;
    totals->corner = totals->gradient + size;
    totals->border = totals->corner + triangle(dense);
    return !shape || hz_group_totals_init(&totals->groups, shape, isa);
}

void hz_totals_clear(hz_totals *totals) {
    free(totals->sums);
    free(totals->pairs);
    free(totals->entries);
    hz_group_totals_clear(&totals->groups);
}

static void forget_pairs(hz_totals *totals) {
    if (totals->pair_count > 0) memset(totals->pairs, 0, totals->pair_capacity * sizeof *totals->pairs);
    totals->pair_count = 0;
}

void hz_totals_restart(hz_totals *totals, bool matrix, double magnitude) {
    memset(totals->sums, 0, (matrix ? totals->sum_count : HZ_TOTAL_SCALARS) * sizeof *totals->sums);
    forget_pairs(totals);
    if (matrix && totals->groups.shape) hz_group_totals_restart(&totals->groups, magnitude);
}

static hz_pair *probe(hz_pair *pairs, size_t capacity, uint64_t key) {
    size_t place = (key * UINT64_C(0x9E3779B97F4A7C15)) >> (64 - __builtin_ctzll(capacity));
    while (pairs[place].key != 0 && pairs[place].key != key) place = (place + 1) & (capacity - 1);
    return &pairs[place];
}

static bool grow_pairs(hz_totals *totals) {
    size_t capacity = hz_larger(1024, 2 * totals->pair_capacity);
    hz_pair *pairs = HZ_NEW(hz_pair, capacity);
    if (!pairs) return false;
    for (size_t i = 0; i < totals->pair_capacity; i++)
        if (totals->pairs[i].key != 0) *probe(pairs, capacity, totals->pairs[i].key) = totals->pairs[i];
    free(totals->pairs);
    totals->pairs = pairs;
    totals->pair_capacity = capacity;
    return true;
}

/* NULL when memory runs out. */
static hz_sum *pair_sum(hz_totals *totals, uint64_t key) {
    if (3 * totals->pair_count >= 2 * totals->pair_capacity && !grow_pairs(totals)) return NULL;
    hz_pair *pair = probe(totals->pairs, totals->pair_capacity, key);
    totals->pair_count += pair->key == 0;
    pair->key = key;
    return &pair->sum;
}

static void add_to_arrow(hz_totals *totals, size_t place, size_t other, double term) {
    size_t row = hz_larger(place, other), column = hz_smaller(place, other);
    if (row < totals->groups.shape->corner)
        hz_sum_add(&totals->corner[triangle(row) + column], term);
    else
        hz_group_totals_add(&totals->groups, row, column, term);
}

void hz_totals_add(hz_totals *totals, size_t row, size_t column, double term) {
    const hz_arrow_shape *shape = totals->groups.shape;
    if (shape) {
        add_to_arrow(totals, shape->places[row], shape->places[column], term);
        return;
    }
    hz_sum *sum = row < totals->dense      ? &totals->corner[triangle(row) + column]
                  : column < totals->dense ? &totals->border[(row - totals->dense) * totals->dense + column]
                                           : pair_sum(totals, (uint64_t)row << 32 | column);
    if (sum)
        hz_sum_add(sum, term);
    else
        hz_totals_count(totals, HZ_TOTAL_FAILURES, 1);
}

void hz_totals_add_row(hz_totals *totals, size_t row, const double *terms) {
    if (!totals->groups.shape) hz_sum_add_each(&totals->corner[triangle(row)], terms, row + 1);
    for (size_t column = 0; totals->groups.shape && column <= row; column++)
        hz_totals_add(totals, row, column, terms[column]);
}

static int by_key(const void *a, const void *b) {
    uint64_t first = ((const hz_pair *)a)->key, second = ((const hz_pair *)b)->key;
    return (first > second) - (first < second);
}

static size_t merger_of(const hz_context *context, const hz_pair *pair) {
    return (pair->key >> 32) % (size_t)context->ranks;
}

/* Sends each pair of levels to the rank that will total it. */
static hz_status send_pairs(hz_context *context, const hz_totals *totals, void **received, size_t *count) {
    size_t ranks = (size_t)context->ranks, *counts = HZ_NEW(size_t, 2 * ranks);
    hz_pair *sorted = HZ_NEW(hz_pair, totals->pair_count);
    hz_status status = hz_agree_allocated(context, counts && sorted);
    if (status == HZ_OK) {
        size_t *starts = counts + ranks;
        for (size_t i = 0; i < totals->pair_capacity; i++)
            counts[merger_of(context, &totals->pairs[i])] += totals->pairs[i].key != 0;
        for (size_t rank = 1; rank < ranks; rank++) starts[rank] = starts[rank - 1] + counts[rank - 1];
        for (size_t i = 0; i < totals->pair_capacity; i++)
            if (totals->pairs[i].key != 0) sorted[starts[merger_of(context, &totals->pairs[i])]++] = totals->pairs[i];
        status = hz_exchange(context, sorted, counts, sizeof *sorted, received, count);
    }
    free(counts);
    free(sorted);
    return status;
}

static hz_entry entry_of(hz_totals *totals, size_t row, size_t column, const hz_sum *sum, double sign) {
    double value = hz_sum_value(sum);
    if (!isfinite(value)) hz_totals_count(totals, HZ_TOTAL_VALUE, NAN);
    return (hz_entry){(uint32_t)row, (uint32_t)column, sign * value};
}

static hz_status reduce_pairs(hz_context *context, hz_totals *totals, hz_solver *solver, size_t matrix, double sign) {
    void *received = NULL;
    size_t count = 0, distinct = 0;
    HZ_TRY(send_pairs(context, totals, &received, &count));
    hz_pair *pairs = received;
    hz_entry *entries = HZ_NEW(hz_entry, count);
    hz_status status = hz_agree_allocated(context, entries != NULL);
    if (status == HZ_OK) {
        qsort(pairs, count, sizeof *pairs, by_key);
        for (size_t i = 0; i < count; i++) {
            if (i + 1 < count && pairs[i + 1].key == pairs[i].key)
                hz_sum_merge(&pairs[i + 1].sum, &pairs[i].sum);
            else
                entries[distinct++] =
                    entry_of(totals, pairs[i].key >> 32, pairs[i].key & UINT32_MAX, &pairs[i].sum, sign);
        }
        status = hz_solver_collect(solver, matrix, entries, distinct);
    }
    free(pairs);
    free(entries);
    return status;
}

static hz_status reduce_groups(hz_context *context, hz_totals *totals, hz_solver *solver, size_t matrix, double sign) {
    bool finite = true;
    hz_arrow *arrow = hz_is_root(context) ? hz_matrix_arrow(hz_solver_matrix(solver, matrix)) : NULL;
    HZ_TRY(hz_group_totals_reduce(context, &totals->groups, sign, arrow, &finite));
    if (!finite) hz_totals_count(totals, HZ_TOTAL_VALUE, NAN);
    return HZ_OK;
}

hz_status hz_totals_reduce(hz_context *context, hz_totals *totals, hz_solver *solver, size_t matrix, double sign) {
    const hz_arrow_shape *shape = totals->groups.shape;
    if (matrix != HZ_NONE && totals->size > totals->dense)
        HZ_TRY((shape ? reduce_groups : reduce_pairs)(context, totals, solver, matrix, sign));
    hz_reduce_sums(context, totals->sums, matrix == HZ_NONE ? HZ_TOTAL_SCALARS : totals->sum_count);
    if (!hz_is_root(context)) return HZ_OK;
    if (hz_totals_scalar(totals, HZ_TOTAL_FAILURES) > 0) return HZ_NO_MEMORY(&context->error);
    if (matrix == HZ_NONE) return HZ_OK;
    size_t count = 0, rows = shape ? shape->corner : totals->size, columns = shape ? shape->corner : totals->dense;
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column <= row && column < columns; column++, count++)
            totals->entries[count] = entry_of(totals, shape ? shape->parameters[row] : row,
                                              shape ? shape->parameters[column] : column, &totals->corner[count], sign);
    hz_matrix_add_entries(hz_solver_matrix(solver, matrix), totals->entries, count);
    return hz_solver_check(solver);
}
