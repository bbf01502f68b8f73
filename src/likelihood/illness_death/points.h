/* Terms of the log-likelihood that belong to one known time. */
#ifndef HZ_ILLNESS_DEATH_POINTS_H
#define HZ_ILLNESS_DEATH_POINTS_H

#include "likelihood/illness_death/bundle.h"

/* The moments of a tally's scales, alone and times the covariates in `columns`. */
HZ_INLINE void measure_tally(const tally *waiting, const size_t columns[TILE], hz_lanes plain[QUARTIC][TILE],
                             hz_lanes products[QUARTIC][TILE]) {
    for (size_t q = 0; q < waiting->count; q++) {
        hz_lanes power = waiting->scales[q];
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++, power *= waiting->positions[q]) {
            plain[m][0] += power;
            UNROLLED
            for (size_t j = 0; j < TILE; j++) products[m][j] += power * waiting->columns[q][columns[j]];
        }
    }
}

static void sum_tally(const bench *work, size_t s, size_t move) {
    const hz_plan *plan = work->plan;
    tally *waiting = &work->tallies[s * MOVES + move];
    size_t first = plan->first_regressor[move], count = plan->first_regressor[move + 1] - first;
    double *sums = hz_cumulatives_at(&work->sums, s, move);
    for (size_t r = 0; waiting->count > 0 && (r == 0 || r < count); r += TILE) {
        /* Where there is no column, a time stands in, and its sums are ignored. */
        size_t columns[TILE] = {0};
        for (size_t j = 0; j < TILE && r + j < count; j++)
            if (plan->regressors[first + r + j].column != HZ_NONE)
                columns[j] = TIMES + plan->regressors[first + r + j].column;
        hz_lanes plain[QUARTIC][TILE] = {0}, products[QUARTIC][TILE] = {0};
        measure_tally(waiting, columns, plain, products);
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++) {
            if (r == 0) sums[m * work->sums.move_stride] += hz_lane_sum(plain[m][0]);
            hz_add_lane_sums(sums + m * work->sums.move_stride + TILE + r, products[m]);
        }
    }
    waiting->count = 0;
}

/* The derivatives of `scale` times a cumulative intensity, on one span. */
HZ_INLINE void differentiate_cumulative(const bench *work, const bundle *lanes, size_t s, size_t move,
                                        const hz_lanes powers[QUARTIC], hz_lanes scale) {
    tally *waiting = &work->tallies[s * MOVES + move];
    size_t q = waiting->count++;
    waiting->scales[q] = lanes->weight * powers[0] * scale;
    waiting->positions[q] = powers[1];
    waiting->columns[q] = lanes->columns - TIMES;
    if (!work->details) return;
    const hz_span *span = &work->plan->spans[s];
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes score = scale * combination(span->basis[move][i], powers, QUARTIC);
        work->details[(span->first[move] + i) * (1 + MOVES)] += score;
        work->details[(span->first[move] + i) * (1 + MOVES) + 1 + move] += score;
    }
}

/* Adds sign * risk * A(time) for the moves from `first` to `last`. */
HZ_INLINE void add_cumulative(const bench *work, bundle *lanes, const point *at, size_t first, size_t last, double sign,
                              bool derivatives) {
    for (const uint16_t *s = at->spans; s < at->spans + at->span_count; s++) {
        const hz_span *span = &work->plan->spans[*s];
        hz_lanes powers[QUARTIC];
        masked_powers(span, at->time, powers, QUARTIC);
        UNROLLED
        for (size_t move = first; move <= last; move++) {
            hz_lanes scale = sign * lanes->risk[move],
                     term = scale * combination(span->cumulative[move], powers, QUARTIC);
            lanes->exponent += term;
            if (!derivatives) continue;
            lanes->score[move] += term;
            lanes->curvature[move][move] += term;
            differentiate_cumulative(work, lanes, *s, move, powers, scale);
        }
        UNROLLED
        for (size_t move = first; move <= last; move++)
            if (derivatives && __builtin_expect(work->tallies[*s * MOVES + move].count == TALLY, 0))
                sum_tally(work, *s, move);
    }
}

/* The derivatives of an intensity's logarithm, whose first are `scores`. */
HZ_INLINE void differentiate_event(const bench *work, hz_lanes weight, size_t first, const hz_lanes scores[QUARTIC]) {
    hz_lanes weighted[2 * TILE] = {0};
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes products[2 * TILE] = {0};
        weighted[i] = weight * scores[i];
        UNROLLED
        for (size_t j = 0; j <= i; j++) products[j] = (j == i ? -0.5 : -1) * weighted[i] * scores[j];
        UNROLLED
        for (size_t j = 0; j <= i; j += TILE)
            hz_add_lane_sums(hz_square_at(&work->sums, first + i, first + j), products + j);
        if (work->details) work->details[(first + i) * (1 + MOVES)] += scores[i];
    }
    UNROLLED
    for (size_t j = 0; j < QUARTIC; j += TILE)
        hz_add_lane_sums(hz_square_at(&work->sums, work->sums.gradient, first + j), weighted + j);
}

/* Adds log(risk * alpha(time)) for a move that is known to have happened then. */
HZ_INLINE void add_event(const bench *work, bundle *lanes, const point *at, size_t move, bool derivatives) {
    lanes->exponent += lanes->predictor[move];
    lanes->score[move] += 1;
    for (size_t s = 0; s < at->span_count; s++) {
        const hz_span *span = &work->plan->spans[at->spans[s]];
        hz_lanes powers[CUBIC], scores[QUARTIC];
        masked_powers(span, at->time, powers, CUBIC);
        hz_lanes intensity = hz_max(hz_splat(0), combination(span->intensity[move], powers, CUBIC)) + (1 - powers[0]);
        lanes->factor *= intensity;
        if (!derivatives) continue;
        hz_lanes inverse = 1 / intensity;
        evaluate_slopes(span, move, true, powers, scores);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) scores[i] *= inverse;
        differentiate_event(work, lanes->weight, span->first[move], scores);
    }
}

#endif
