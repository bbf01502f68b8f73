/* The products of the rows, which are most of the second derivatives. They are summed for several bundles at once, in
 * tiles that stay in registers, since adding to the sums in memory costs more than the arithmetic. */
#ifndef HZ_ILLNESS_DEATH_QUEUE_H
#define HZ_ILLNESS_DEATH_QUEUE_H

#include "likelihood/illness_death/bundle.h"

enum { SCORE = MOVES }; /* in place of a predictor: the score instead of a cross term */

/* tile[i][j] is the sum of row a + i's `weighted` times row b + j's score or cross term. Rows past the last are those
 * of the next bundle, and their products are ignored. */
HZ_INLINE void multiply_tile(const bench *work, size_t a, size_t b, size_t predictor, hz_lanes tile[TILE][TILE]) {
    UNROLLED
    for (size_t i = 0; i < TILE * TILE; i++) tile[i / TILE][i % TILE] = hz_splat(0);
    const derivative_row *rows = work->queue;
    for (size_t q = 0; q < work->queued; q++, rows += work->row_count) {
        UNROLLED
        for (size_t j = 0; j < TILE; j++) {
            hz_lanes right = predictor == SCORE ? rows[b + j].score : rows[b + j].cross[predictor];
            UNROLLED
            for (size_t i = 0; i < TILE; i++) tile[i][j] += rows[a + i].weighted * right;
        }
    }
}

/* Adds `height` rows of a tile; on the diagonal of the scores' square, only its lower half. */
HZ_INLINE void add_tile(const bench *work, size_t a, size_t height, size_t b, bool diagonal,
                        hz_lanes tile[TILE][TILE]) {
    const size_t *variables = work->row_variables, width = work->row_count - b;
    UNROLLED
    for (size_t i = 0; i < TILE; i++) {
        if (i >= height) break;
        hz_lanes *cells = work->square + variables[a + i] * work->variables;
        UNROLLED
        for (size_t j = 0; j < TILE; j++)
            if (diagonal ? j <= i : j < width)
                cells[variables[b + j]] += diagonal && j == i ? 0.5 * tile[i][j] : 1.0 * tile[i][j];
    }
}

static void sum_queue(bench *work) {
    const size_t *first = work->plan->first_regressor, count = work->row_count;
    hz_lanes tile[TILE][TILE];
    for (size_t a = work->regressors; work->queued > 0 && a < count; a += TILE) {
        for (size_t b = work->regressors; b < a; b += TILE) {
            multiply_tile(work, a, b, SCORE, tile);
            add_tile(work, a, count - a, b, false, tile);
        }
        multiply_tile(work, a, a, SCORE, tile);
        add_tile(work, a, count - a, a, true, tile);
    }
    UNROLLED
    for (size_t l = 0; l < MOVES; l++)
        for (size_t a = first[l]; a < first[l + 1]; a += TILE)
            for (size_t b = 0; work->queued > 0 && b < count; b += TILE) {
                multiply_tile(work, a, b, l, tile);
                add_tile(work, a, first[l + 1] - a, b, false, tile);
            }
    work->queued = 0;
}

/* The queue must be empty. */
static void list_rows(bench *work, size_t first_span, size_t last_span) {
    size_t count = 0;
    for (; count < work->regressors; count++) work->row_variables[count] = work->heights + count;
    for (size_t k = 0; first_span != HZ_NONE && k < MOVES; k++) {
        size_t first = work->plan->spans[first_span].first[k];
        work->row_shift[k] = first - count;
        for (size_t j = first; j < work->plan->spans[last_span].first[k] + QUARTIC; j++)
            work->row_variables[count++] = j;
    }
    work->rows = work->queue;
    work->row_count = count;
    work->first_span = first_span;
    work->last_span = last_span;
}

/* Makes zeroed rows for the next bundle, whose window covers these spans. */
HZ_INLINE void open_rows(bench *work, size_t first_span, size_t last_span) {
    bool same = first_span == work->first_span && last_span == work->last_span;
    if (!same || work->queued == QUEUE) sum_queue(work);
    if (!same) list_rows(work, first_span, last_span);
    derivative_row *rows = work->rows = work->queue + work->queued++ * work->row_count;
    for (size_t a = work->regressors; a < work->row_count; a++)
        work->integrals[a] = rows[a].score = rows[a].cross[0] = rows[a].cross[1] = rows[a].cross[2] = hz_splat(0);
}

#endif
