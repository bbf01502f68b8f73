/* What the exit adds to the window of a subject who was never seen ill: the path that stayed healthy, and on either
 * path the intensity of dying. */
#ifndef HZ_ILLNESS_DEATH_ENDING_H
#define HZ_ILLNESS_DEATH_ENDING_H

#include "likelihood/illness_death/window.h"

/* A path's factor risk * alpha(T): its derivatives `slopes`, times the rest of the path over W (`share`), and times
 * that rest weighted by each predictor's centred score (`excess`). */
HZ_INLINE void add_dying(derivative_row *rows, const hz_lanes slopes[QUARTIC], hz_lanes share,
                         const hz_lanes excess[MOVES]) {
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        rows[i].score += share * slopes[i];
        UNROLLED
        for (size_t l = 0; l < MOVES; l++) rows[i].cross[l] += excess[l] * slopes[i];
    }
}

HZ_INLINE void differentiate_dying(const bench *work, const bundle *lanes, const window *w, const hz_span *span,
                                   const hz_lanes *powers, hz_lanes survival[MOVES][QUARTIC]) {
    hz_lanes slopes[QUARTIC], excess[MOVES];
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++)
        slopes[i] = lanes->risk[HEALTHY_DEATH] * combination(span->slopes[HEALTHY_DEATH][i], powers, CUBIC);
    UNROLLED
    for (size_t l = 0; l < MOVES; l++) excess[l] = w->survival * w->healthy_excess[l];
    add_dying(work->rows + first_row(work, span, HEALTHY_DEATH), slopes, w->survival, excess);
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes slope = lanes->weight * slopes[i],
                 *row = work->square + (span->first[HEALTHY_DEATH] + i) * work->variables;
        UNROLLED
        for (size_t k = 0; k < MOVES; k++) {
            hz_lanes *cells = row + span->first[k];
            UNROLLED
            for (size_t j = 0; j < QUARTIC; j++) cells[j] += slope * survival[k][j];
        }
    }

    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++)
        slopes[i] = lanes->risk[ILL_DEATH] * combination(span->slopes[ILL_DEATH][i], powers, CUBIC);
    UNROLLED
    for (size_t l = 0; l < MOVES; l++) excess[l] = w->while_ill[l] + w->integral * w->ill_excess[l];
    add_dying(work->rows + first_row(work, span, ILL_DEATH), slopes, w->integral, excess);
    hz_lanes *corner = work->square + span->first[ILL_DEATH] * work->variables;
    for (size_t a = work->regressors, stride = work->variables; a < work->row_count; a++) {
        hz_lanes integral = lanes->weight * work->integrals[a], *cells = corner + work->row_variables[a];
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) cells[i * stride] += integral * slopes[i];
    }
}

HZ_INLINE void differentiate_ending(const bench *work, const bundle *lanes, const window *w) {
    for (size_t s = 0; s < lanes->exit.span_count; s++) {
        const hz_span *span = &work->plan->spans[lanes->exit.spans[s]];
        hz_lanes powers[QUARTIC], basis[QUARTIC], survival[MOVES][QUARTIC];
        masked_powers(span, lanes->exit.time, powers, QUARTIC);
        UNROLLED
        for (size_t k = 0; k < MOVES; k++) {
            derivative_row *rows = work->rows + first_row(work, span, k);
            hz_lanes scale = w->survival * w->signed_risk[k];
            evaluate_basis(span, k, k == 0, powers, basis);
            UNROLLED
            for (size_t i = 0; i < QUARTIC; i++) {
                survival[k][i] = scale * basis[i];
                hz_lanes score = w->healthy_end * survival[k][i];
                rows[i].score += score;
                UNROLLED
                for (size_t l = 0; l < MOVES; l++) rows[i].cross[l] += score * w->healthy_excess[l];
                rows[i].cross[k] += score;
            }
        }
        if (w->dying) differentiate_dying(work, lanes, w, span, powers, survival);
    }
}

#endif
