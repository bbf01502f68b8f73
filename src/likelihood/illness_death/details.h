/* Subject by subject: offsets in, and log-likelihoods, scores and the offsets' second derivatives out. */
#ifndef HZ_ILLNESS_DEATH_DETAILS_H
#define HZ_ILLNESS_DEATH_DETAILS_H

#include "likelihood/illness_death/bundle.h"

/* The subjects in a bundle's lanes. */
typedef struct members {
    const uint16_t *places;
    size_t count;
} members;

static hz_lanes gather_offsets(const hz_evaluation *evaluation, const members *lanes, size_t offset, size_t stride) {
    hz_lanes values = {0};
    for (size_t lane = 0; lane < HZ_LANES; lane++)
        values[lane] = evaluation->offsets[lanes->places[lane] * stride + offset];
    return values;
}

static void scatter(const members *lanes, const hz_lanes *values, size_t count, double *rows, size_t stride) {
    for (size_t lane = 0; lane < lanes->count; lane++) {
        double *row = rows + lanes->places[lane] * stride;
        for (size_t i = 0; i < count; i++) row[i] = values[i][lane];
    }
}

/* A derivative in the local parameters and offsets, from those in the heights (entry `which` of the details) and in the
 * linear predictors. */
static void chain(const bench *work, const bundle *lanes, size_t which, const hz_lanes predictors[MOVES],
                  hz_lanes *row) {
    const hz_plan *plan = work->plan;
    size_t locals = plan->layout->local_count;
    memset(row, 0, locals * sizeof *row);
    for (size_t move = 0; move < MOVES; move++) {
        hz_lanes later = {0};
        for (size_t j = plan->first_height[move + 1] - 1; j-- > plan->first_height[move];) {
            const hz_increment *increment = &plan->increments[j];
            later += work->details[(j + 1) * (1 + MOVES) + which];
            if (increment->local != HZ_NONE) row[increment->local] += hz_increment_slope(increment) * later;
        }
        if (plan->offsets[move] != HZ_NONE) row[locals + plan->offsets[move]] = predictors[move];
    }
    for (size_t r = 0; r < plan->first_regressor[MOVES]; r++)
        row[plan->regressors[r].local] =
            covariate_of(&plan->regressors[r], lanes->columns) * predictors[plan->regressors[r].move];
}

static void add_rows(const bench *work, const hz_lanes *slot) {
    const slot_map *map = &work->map;
    for (size_t move = 0; move < MOVES; move++)
        for (size_t row = map->first_row[move]; row < map->first_row[move + 1]; row++) {
            hz_lanes *details = work->details + (row + map->row_shift[move]) * (1 + MOVES);
            details[0] += slot[map->scores + row];
            for (size_t l = 0; l < MOVES; l++) details[1 + l] += slot[map->cross[l] + row];
        }
}

/* Hands out the bundle's details, and zeroes them for the next. */
static void write_details(const bench *work, const bundle *lanes, const members *subjects, hz_evaluation *evaluation) {
    const hz_plan *plan = work->plan;
    size_t offsets = plan->layout->offset_count, width = plan->layout->local_count + offsets;
    hz_lanes *row = work->details + plan->first_height[MOVES] * (1 + MOVES);
    add_rows(work, lanes->slot);
    chain(work, lanes, 0, lanes->score, row);
    scatter(subjects, row, width, evaluation->scores, width);
    for (size_t l = 0; evaluation->offset_hessians && l < MOVES; l++) {
        if (plan->offsets[l] == HZ_NONE) continue;
        hz_lanes curvature[MOVES];
        for (size_t k = 0; k < MOVES; k++) curvature[k] = lanes->curvature[hz_larger(k, l)][hz_smaller(k, l)];
        chain(work, lanes, 1 + l, curvature, row);
        scatter(subjects, row, width, evaluation->offset_hessians + plan->offsets[l] * width, offsets * width);
    }
    memset(work->details, 0, plan->first_height[MOVES] * (1 + MOVES) * sizeof(hz_lanes));
}

#endif
