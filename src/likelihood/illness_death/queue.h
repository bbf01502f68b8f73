/* The sums over subjects of second derivatives that are products. Batches with the same cover wait in a queue, one
 * slot each (batch.h), and their vectors are then multiplied together: for equation (18), and for the chain rule
 * (19) to the regression coefficients. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_QUEUE_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_QUEUE_H

#include "likelihood/illness_death/outer_products.h"

static slot_map map_slot(const hz_kernel_model *model, size_t first_span, size_t last_span) {
    slot_map map = {.first_span = first_span, .last_span = last_span};
    size_t next = SLOT_COVARIATES + model->first_regressor[TRANSITIONS];
    for (size_t k = 0; k < TRANSITIONS; k++) {
        map.predictor_terms[k] = next;
        next += 1 + model->first_regressor[k + 1];
        if (first_span == HZ_NONE) continue;
        map.row_shift[k] = model->spans[first_span].first[k] - map.first_row[k];
        map.first_row[k + 1] = model->spans[last_span].first[k] + QUARTIC - map.row_shift[k];
    }
    size_t rows = map.first_row[TRANSITIONS];
    map.scores = next + 1;
    map.weighted_scores = map.scores + rows;
    for (size_t l = 0; l < TRANSITIONS; l++) map.cross[l] = map.weighted_scores + (1 + l) * rows;
    map.integrals = map.cross[TRANSITIONS - 1] + rows;
    map.pieces = map.integrals + rows;
    map.size = map.pieces + (first_span == HZ_NONE ? 0 : (last_span - first_span + 1) * PIECE_VECTORS);
    return map;
}

/* One transition's rows, of those at `first`. */
HZ_INLINE factors rows_of(const slot_map *map, size_t first, size_t transition) {
    return (factors){first + map->first_row[transition], map->first_row[transition + 1] - map->first_row[transition]};
}

HZ_INLINE size_t first_coefficient_of(const slot_map *map, size_t transition) {
    return map->first_row[transition] + map->row_shift[transition];
}

/* Equation (19) for the regressors of eta_l: z times the derivatives that involve eta_l. */
static void sum_regressors(const workspace *work, size_t l) {
    const hz_block_sums *sums = &work->sums;
    const slot_map *map = &work->map;
    for (size_t r = work->model->first_regressor[l], end = work->model->first_regressor[l + 1]; r < end; r += TILE) {
        factors covariates = {SLOT_COVARIATES + r, hz_smaller(end - r, TILE)};
        size_t column = hz_regressor_variable(sums, r);
        add_products(&work->queued, (factors){map->predictor_terms[l], 1 + r + covariates.count}, covariates,
                     hz_sum_at(sums, sums->gradient, column), sums->stride);
        for (size_t k = 0; map->first_span != HZ_NONE && k < TRANSITIONS; k++)
            add_products(&work->queued, rows_of(map, map->cross[l], k), covariates,
                         hz_sum_at(sums, first_coefficient_of(map, k), column), sums->stride);
    }
}

/* The posterior means in equation (18), as moments on span s. */
static void sum_piece(const workspace *work, size_t s) {
    const slot_map *map = &work->map;
    hz_span_sums *own = &work->sums.spans[s];
    size_t first = map->pieces + (s - map->first_span) * PIECE_VECTORS;
    slot_list *with_piece = &work->with_piece[s];
    add_products(with_piece, (factors){first + PIECE_LEAVING, PAIR_MOMENTS}, (factors){SLOT_PAIRS, SLOT_RATIOS},
                 (double *)own->pairs, HZ_COUNT(own->pairs[0]));
    add_products(with_piece, (factors){first + PIECE_ONSET, MIXED_MOMENTS}, (factors){SLOT_RATIOS, TRANSITIONS},
                 (double *)own->falling_ill, TILE);
    with_piece->count = 0;
    slot_list *deaths = &work->deaths[s];
    if (deaths->count == 0) return;
    add_products(deaths, (factors){first + PIECE_DEATH, MIXED_MOMENTS}, (factors){SLOT_DYING, TRANSITIONS},
                 (double *)own->dying_healthy, TILE);
    for (size_t k = 0; k < TRANSITIONS; k++)
        add_products(deaths, rows_of(map, map->integrals, k), (factors){first + PIECE_DEATH, CUBIC},
                     work->sums.dying_ill + (s * work->sums.gradient + first_coefficient_of(map, k)) * CUBIC, CUBIC);
    deaths->count = 0;
}

/* Adds every product of the queued slots to the sums, and empties the queue. */
static void sum_queue(workspace *work) {
    const slot_map *map = &work->map;
    size_t rows = map->first_row[TRANSITIONS];
    for (size_t l = 0; l < TRANSITIONS; l++) sum_regressors(work, l);
    for (size_t row = 0; row < rows; row += TILE) {
        factors weighted = {map->weighted_scores + row, hz_smaller(rows - row, TILE)};
        add_products(&work->queued, (factors){map->scores - 1, 1 + row + weighted.count}, weighted,
                     work->row_products + row, work->sums.stride);
    }
    for (size_t s = map->first_span; rows > 0 && s <= map->last_span; s++) sum_piece(work, s);
    work->queued.count = 0;
}

/* Whole vectors are read and written. */
HZ_INLINE void subtract_terms(const double *terms, size_t count, double *sums) {
    static const double lane_numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    for (size_t i = 0; i < count; i += HZ_LANES) {
        hz_mask used = hz_load(lane_numbers) < (double)(int64_t)(count - i);
        hz_store(sums + i, hz_load(sums + i) - hz_where(used, hz_load(terms + i)));
    }
}

/* Ends a run of batches with the same cover: adds the sums of <V_kj> to the gradient, equation (16), and subtracts
 * those of <V_kj><V_li> from the Hessian, the last term of equation (18). */
static void close_window(workspace *work) {
    sum_queue(work);
    const slot_map *map = &work->map;
    const hz_block_sums *sums = &work->sums;
    for (size_t k = 0; k < TRANSITIONS; k++)
        for (size_t a = map->first_row[k]; a < map->first_row[k + 1]; a++) {
            double *products = work->row_products + (1 + a) * sums->stride;
            double *cells = hz_sum_at(sums, a + map->row_shift[k], 0);
            cells[sums->gradient] += work->row_products[a];
            work->row_products[a] = 0;
            cells[a + map->row_shift[k]] -= 0.5 * products[a];
            for (size_t l = k; l < TRANSITIONS; l++) {
                size_t first = hz_larger(a + 1, map->first_row[l]);
                subtract_terms(products + first, map->first_row[l + 1] - first, cells + first + map->row_shift[l]);
            }
            for (size_t b = a / HZ_LANES * HZ_LANES; b < map->first_row[TRANSITIONS]; b += HZ_LANES)
                hz_store(products + b, hz_splat(0));
        }
}

/* Returns the slot for the next batch, whose window has this cover. */
HZ_INLINE hz_lanes *open_slot(workspace *work, size_t first_span, size_t last_span) {
    if (first_span != work->map.first_span || last_span != work->map.last_span) {
        close_window(work);
        work->map = map_slot(work->model, first_span, last_span);
    } else if (work->queued.count == QUEUE_LENGTH) {
        sum_queue(work);
    }
    hz_lanes *slot = work->queue + work->queued.count * work->map.size;
    work->queued.slots[work->queued.count++] = slot;
    return slot;
}

#endif
