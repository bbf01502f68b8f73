/* The terms of equation (3) that belong to one known time: cumulative intensities, with derivatives (11), and the
 * log intensities of observed transitions, with derivatives (12). */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_KNOWN_TIMES_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_KNOWN_TIMES_H

#include "likelihood/illness_death/batch.h"

/* The sums of scale * x^m over a buffer, alone and times each covariate in `columns`. */
HZ_INLINE void point_moments(const point_buffer *buffer, const size_t columns[TILE], hz_lanes plain[QUARTIC][TILE],
                             hz_lanes products[QUARTIC][TILE]) {
    for (size_t q = 0; q < buffer->count; q++) {
        hz_lanes power = buffer->scales[q];
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++, power *= buffer->positions[q]) {
            plain[m][0] += power;
            UNROLLED
            for (size_t j = 0; j < TILE; j++) products[m][j] += power * buffer->columns[q][columns[j]];
        }
    }
}

/* Adds a buffer's moments to the block's sums, and empties it. */
static void flush_points(const workspace *work, size_t s, size_t transition) {
    const hz_kernel_model *model = work->model;
    point_buffer *buffer = &work->point_buffers[s * TRANSITIONS + transition];
    size_t first = model->first_regressor[transition], count = model->first_regressor[transition + 1] - first;
    double *sums = hz_cumulatives_at(&work->sums, s, transition);
    for (size_t r = 0; buffer->count > 0 && (r == 0 || r < count); r += TILE) {
        /* Where there is no column, a time stands in, and its sums are ignored. */
        size_t columns[TILE] = {0};
        for (size_t j = 0; j < TILE && r + j < count; j++)
            if (model->regressors[first + r + j].column != HZ_NONE)
                columns[j] = TIMES + model->regressors[first + r + j].column;
        hz_lanes plain[QUARTIC][TILE] = {0}, products[QUARTIC][TILE] = {0};
        point_moments(buffer, columns, plain, products);
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++) {
            if (r == 0) sums[m * work->sums.transition_stride] += hz_lane_sum(plain[m][0]);
            hz_add_lane_sums(sums + m * work->sums.transition_stride + TILE + r, products[m]);
        }
    }
    buffer->count = 0;
}

/* Equation (11) in the c_kj: the derivative of scale * A_k(t) is scale * B_kj(t), which is linear in the powers of
 * x. */
HZ_INLINE void differentiate_cumulative(const workspace *work, const batch *lanes, size_t s, size_t transition,
                                        const hz_lanes powers[QUARTIC], hz_lanes scale) {
    point_buffer *buffer = &work->point_buffers[s * TRANSITIONS + transition];
    size_t q = buffer->count++;
    buffer->scales[q] = lanes->weight * powers[0] * scale;
    buffer->positions[q] = powers[1];
    buffer->columns[q] = lanes->columns - TIMES;
    if (!work->by_subject) return;
    const hz_span *span = &work->model->spans[s];
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes score = scale * combination(span->basis[transition][i], powers, QUARTIC);
        work->by_subject[(span->first[transition] + i) * (1 + TRANSITIONS)] += score;
        work->by_subject[(span->first[transition] + i) * (1 + TRANSITIONS) + 1 + transition] += score;
    }
}

/* Adds sign * r_k A_k(t) for the transitions k from `first` to `last`, with its derivatives (11). */
HZ_INLINE void add_cumulative(const workspace *work, batch *lanes, const point *at, size_t first, size_t last,
                              double sign, derivative_set derivatives) {
    for (const uint16_t *s = at->spans; s < at->spans + at->span_count; s++) {
        const hz_span *span = &work->model->spans[*s];
        hz_lanes powers[QUARTIC];
        masked_powers(span, at->time, powers, QUARTIC);
        UNROLLED
        for (size_t transition = first; transition <= last; transition++) {
            hz_lanes scale = sign * lanes->hazard_ratio[transition],
                     term = scale * combination(span->cumulative[transition], powers, QUARTIC);
            lanes->exponent += term;
            if (derivatives == IN_NOTHING) continue;
            lanes->score[transition] += term;
            lanes->hessian[transition][transition] += term;
            if (derivatives == IN_PARAMETERS) differentiate_cumulative(work, lanes, *s, transition, powers, scale);
        }
        UNROLLED
        for (size_t transition = first; transition <= last; transition++)
            if (derivatives == IN_PARAMETERS &&
                __builtin_expect(work->point_buffers[*s * TRANSITIONS + transition].count == POINT_BUFFER_LENGTH, 0))
                flush_points(work, *s, transition);
    }
}

/* Equation (12) in the c_kj: the first derivatives are `scores`, B'_kj / alpha_k, and the second minus their
 * products. */
HZ_INLINE void differentiate_event(const workspace *work, hz_lanes weight, size_t first,
                                   const hz_lanes scores[QUARTIC]) {
    hz_lanes weighted[2 * TILE] = {0};
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes products[2 * TILE] = {0};
        weighted[i] = weight * scores[i];
        UNROLLED
        for (size_t j = 0; j <= i; j++) products[j] = (j == i ? -0.5 : -1) * weighted[i] * scores[j];
        UNROLLED
        for (size_t j = 0; j <= i; j += TILE)
            hz_add_lane_sums(hz_sum_at(&work->sums, first + i, first + j), products + j);
        if (work->by_subject) work->by_subject[(first + i) * (1 + TRANSITIONS)] += scores[i];
    }
    UNROLLED
    for (size_t j = 0; j < QUARTIC; j += TILE)
        hz_add_lane_sums(hz_sum_at(&work->sums, work->sums.gradient, first + j), weighted + j);
}

/* Adds eta_k + log alpha_k(t) for a transition observed at t, with its derivatives (12). */
HZ_INLINE void add_event(const workspace *work, batch *lanes, const point *at, size_t transition,
                         derivative_set derivatives) {
    lanes->exponent += lanes->predictor[transition];
    lanes->score[transition] += 1;
    for (size_t s = 0; s < at->span_count; s++) {
        const hz_span *span = &work->model->spans[at->spans[s]];
        hz_lanes powers[CUBIC], scores[QUARTIC];
        masked_powers(span, at->time, powers, CUBIC);
        hz_lanes intensity =
            hz_max(hz_splat(0), combination(span->intensity[transition], powers, CUBIC)) + (1 - powers[0]);
        lanes->factor *= intensity;
        if (derivatives != IN_PARAMETERS) continue;
        hz_lanes inverse = 1 / intensity;
        evaluate_slopes(span, transition, true, powers, scores);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) scores[i] *= inverse;
        differentiate_event(work, lanes->weight, span->first[transition], scores);
    }
}

#endif
