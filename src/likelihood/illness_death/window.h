/* The term log W of a subject whose onset is hidden in a window. With I the onset integral times r01:
 *   seen ill:      W = I
 *   not seen ill:  W = I * (r12 alpha12(T))^dead + exp(E(T)) * (r02 alpha02(T))^dead
 * Second derivatives are W''/W less the square of the score. Nothing is divided by I or by an intensity, either of
 * which is zero where spline coefficients sit on their bound. */
#ifndef HZ_ILLNESS_DEATH_WINDOW_H
#define HZ_ILLNESS_DEATH_WINDOW_H

#include "likelihood/illness_death/integral.h"

typedef struct window {
    bool open, dying;                            /* not seen ill; and dead as well */
    hz_lanes inverse;                            /* 1 / W */
    hz_lanes integral, survival;                 /* I / W, and exp(E(T)) / W */
    hz_lanes ill_end, healthy_end;               /* their factors in W */
    hz_lanes signed_risk[MOVES], at_exit[MOVES]; /* the latter is each move's term of E(T) */
    hz_lanes while_ill[MOVES];                   /* the mean of each move's term of E(u), times I / W */
    /* A linear predictor's score less its mean: on the ill path without its term of E(u), and on the healthy path. */
    hz_lanes ill_excess[MOVES], healthy_excess[MOVES];
} window;

/* Each move's term of the exponent at the exit, and the intensities of dying then. */
HZ_INLINE void read_exit(const bench *work, const bundle *lanes, window *w, bool derivatives) {
    hz_lanes ill = {0}, healthy = {0};
    for (size_t s = 0; s < lanes->exit.span_count; s++) {
        const hz_span *span = &work->plan->spans[lanes->exit.spans[s]];
        hz_lanes powers[QUARTIC];
        masked_powers(span, lanes->exit.time, powers, QUARTIC);
        UNROLLED
        for (size_t k = 0; k < MOVES; k++)
            if (derivatives) w->at_exit[k] += w->signed_risk[k] * combination(span->cumulative[k], powers, QUARTIC);
        ill += combination(span->intensity[ILL_DEATH], powers, CUBIC);
        healthy += combination(span->intensity[HEALTHY_DEATH], powers, CUBIC);
    }
    if (!w->dying) return;
    w->ill_end = lanes->risk[ILL_DEATH] * ill;
    w->healthy_end = lanes->risk[HEALTHY_DEATH] * healthy;
}

/* Adds log W, and leaves the moments in the pieces. */
HZ_INLINE void weigh_window(const bench *work, bundle *lanes, window *w, bool derivatives) {
    hz_lanes final, peak = cut_window(work, lanes, &final), integral = {0};
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        w->signed_risk[k] = onset_sign(k) * lanes->risk[k];
        w->at_exit[k] = w->while_ill[k] = hz_splat(0);
    }
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++) {
        const hz_span *span = &work->plan->spans[s];
        piece *part = &work->pieces[s - lanes->first_span];
        integrate_piece(work->plan, span, part, peak, derivatives);
        integral += part->full[0];
        UNROLLED
        for (size_t k = 0; k < MOVES; k++)
            if (derivatives) w->while_ill[k] += combination(span->cumulative[k], part->full, QUARTIC);
    }
    integral *= lanes->risk[ONSET];
    hz_lanes survival = w->open ? hz_exp(final - peak) : hz_splat(0);
    w->ill_end = w->healthy_end = hz_splat(1);
    if (w->open) read_exit(work, lanes, w, derivatives);
    hz_lanes total = integral * w->ill_end + survival * w->healthy_end;
    lanes->exponent += peak;
    lanes->factor *= total;
    w->inverse = 1 / total;
    w->integral = integral * w->inverse;
    w->survival = survival * w->inverse;
}

/* The scores of the linear predictors, and the part of their second derivatives that needs no further moments. */
HZ_INLINE void centre_predictors(bundle *lanes, window *w) {
    hz_lanes ill = w->integral * w->ill_end, healthy = w->survival * w->healthy_end;
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        double ill_events = k == ONSET || (k == ILL_DEATH && w->dying), healthy_events = k == HEALTHY_DEATH && w->dying;
        w->while_ill[k] *= w->signed_risk[k] * lanes->risk[ONSET] * w->inverse;
        hz_lanes cumulative = w->ill_end * w->while_ill[k] + healthy * w->at_exit[k];
        hz_lanes mean = cumulative + ill_events * ill + healthy_events * healthy;
        lanes->score[k] += mean;
        lanes->curvature[k][k] += cumulative;
        w->ill_excess[k] = ill_events - mean;
        w->healthy_excess[k] = w->at_exit[k] + healthy_events - mean;
        UNROLLED
        for (size_t l = 0; l <= k; l++) lanes->curvature[k][l] += healthy * w->healthy_excess[k] * w->healthy_excess[l];
    }
}

/* The mean square of the heights' scores over the onset time, kept as moments until the block ends. */
HZ_INLINE void add_span_moments(hz_lanes *sums, const bundle *lanes, const window *w, const hz_span *span,
                                const piece *part, hz_lanes scale) {
    hz_lanes moments[PAIR_MOMENTS], healthy = w->survival * w->healthy_end, weighted = lanes->weight * scale;
    if (w->open) masked_powers(span, lanes->exit.time, moments, PAIR_MOMENTS);
    UNROLLED
    for (size_t m = 0; m < PAIR_MOMENTS; m++)
        moments[m] = w->open ? scale * part->full[m] + healthy * moments[m] : scale * part->full[m];
    hz_lanes *pair = sums;
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        UNROLLED
        for (size_t l = 0; l <= k; l++, pair += PAIR_MOMENTS) {
            hz_lanes risks = lanes->weight * w->signed_risk[k] * w->signed_risk[l];
            UNROLLED
            for (size_t m = 0; m < PAIR_MOMENTS; m++) pair[m] += risks * moments[m];
        }
        hz_lanes risk = weighted * w->signed_risk[k];
        UNROLLED
        for (size_t m = 0; m < MIXED_MOMENTS; m++) sums[FIRST_MIXED + k * MIXED_MOMENTS + m] += risk * part->bare[m];
    }
}

/* What a move's basis polynomials are to be combined with to differentiate an integral with these moments. The onset's
 * heights also act through the factor alpha01, which is the slope of their polynomial. */
HZ_INLINE void differentiate_moments(const window *w, const hz_span *span, size_t move, const hz_lanes *full,
                                     const hz_lanes *bare, hz_lanes terms[QUARTIC]) {
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) {
        terms[m] = w->signed_risk[move] * full[m];
        if (move == ONSET && m > 0) terms[m] += (double)m * span->inverse_half * bare[m - 1];
    }
}

/* The ill path's derivatives on one piece. */
HZ_INLINE void differentiate_piece(const bench *work, bundle *lanes, const window *w, size_t s) {
    const hz_span *span = &work->plan->spans[s];
    const piece *part = &work->pieces[s - lanes->first_span];
    hz_lanes per_end = lanes->risk[ONSET] * w->inverse, scale = per_end * w->ill_end, terms[QUARTIC];
    add_span_moments(work->moments + s * SPAN_MOMENTS, lanes, w, span, part, scale);
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        hz_lanes *integrals = work->integrals + first_row(work, span, k);
        differentiate_moments(w, span, k, part->full, part->bare, terms);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) integrals[i] += per_end * combination(span->basis[k][i], terms, QUARTIC);
    }
    UNROLLED
    for (size_t l = 0; l < MOVES; l++) {
        /* The same moments, weighted by predictor l's centred score, which is a quartic. */
        hz_lanes excess[QUARTIC], full[QUARTIC], bare[CUBIC], own[QUARTIC], risk = scale * w->signed_risk[l];
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++) excess[m] = risk * span->cumulative[l][m];
        excess[0] += scale * w->ill_excess[l];
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++) full[m] = inner(excess, part->full + m, QUARTIC);
        UNROLLED
        for (size_t m = 0; m < CUBIC; m++) bare[m] = inner(excess, part->bare + m, QUARTIC);
        UNROLLED
        for (size_t m = 0; m < QUARTIC; m++) own[m] = full[m] + scale * part->full[m];
        UNROLLED
        for (size_t k = 0; k < MOVES; k++) {
            derivative_row *rows = work->rows + first_row(work, span, k);
            if (k <= l)
                lanes->curvature[l][k] +=
                    w->signed_risk[k] * combination(span->cumulative[k], full, QUARTIC) + w->ill_excess[k] * full[0];
            differentiate_moments(w, span, k, k == l ? own : full, bare, terms);
            UNROLLED
            for (size_t i = 0; i < QUARTIC; i++) rows[i].cross[l] += combination(span->basis[k][i], terms, QUARTIC);
        }
    }
}

#endif
