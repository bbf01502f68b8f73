/* Terms of the log-likelihood that belong to one known time. */
#ifndef HZ_ILLNESS_DEATH_POINTS_H
#define HZ_ILLNESS_DEATH_POINTS_H

#include "likelihood/illness_death/bundle.h"

/* The derivatives of `scale` times a cumulative intensity, on one span. */
HZ_INLINE void differentiate_cumulative(const bench *work, const bundle *lanes, const hz_span *span, size_t move,
                                        const hz_lanes basis[QUARTIC], hz_lanes scale) {
    size_t first = span->first[move];
    hz_lanes scores[QUARTIC];
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        scores[i] = scale * basis[i];
        work->gradient[first + i] += lanes->weight * scores[i];
    }
    size_t r = work->plan->first_regressor[move], end = work->plan->first_regressor[move + 1];
    for (hz_lanes *row = work->square + (work->heights + r) * work->variables + first; r < end;
         r++, row += work->variables) {
        hz_lanes covariate = work->rows[r].weighted;
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) row[i] += covariate * scores[i];
    }
    for (size_t i = 0; work->details && i < QUARTIC; i++) {
        work->details[(first + i) * (1 + MOVES)] += scores[i];
        work->details[(first + i) * (1 + MOVES) + 1 + move] += scores[i];
    }
}

/* Adds sign * risk * A(time) for the moves from `first` to `last`. */
HZ_INLINE void add_cumulative(const bench *work, bundle *lanes, const point *at, size_t first, size_t last, double sign,
                              bool derivatives) {
    for (size_t s = 0; s < at->span_count; s++) {
        const hz_span *span = &work->plan->spans[at->spans[s]];
        hz_lanes powers[QUARTIC], basis[QUARTIC];
        masked_powers(span, at->time, powers, QUARTIC);
        UNROLLED
        for (size_t move = first; move <= last; move++) {
            hz_lanes scale = sign * lanes->risk[move],
                     term = scale * combination(span->cumulative[move], powers, QUARTIC);
            lanes->exponent += term;
            if (!derivatives) continue;
            lanes->score[move] += term;
            lanes->curvature[move][move] += term;
            evaluate_basis(span, move, move == first, powers, basis);
            differentiate_cumulative(work, lanes, span, move, basis, scale);
        }
    }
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
        size_t first = span->first[move];
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            scores[i] = inverse * combination(span->slopes[move][i], powers, CUBIC);
            hz_lanes weighted = lanes->weight * scores[i], *row = work->square + (first + i) * work->variables + first;
            work->gradient[first + i] += weighted;
            UNROLLED
            for (size_t j = 0; j < i; j++) row[j] -= weighted * scores[j];
            row[i] -= 0.5 * weighted * scores[i];
            if (work->details) work->details[(first + i) * (1 + MOVES)] += scores[i];
        }
    }
}

#endif
