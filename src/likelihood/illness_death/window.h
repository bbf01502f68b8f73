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

/* The derivatives of the onset integral. Heights act through the exponent, and the onset's through alpha01 too. */
HZ_INLINE void differentiate_integral(const bench *work, const window *w, const hz_span *span, const piece *part,
                                      hz_lanes scale) {
    hz_lanes means[QUARTIC];
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        size_t first = first_row(work, span, k);
        evaluate_basis(span, k, k == 0, part->full, means);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            hz_lanes term = scale * w->signed_risk[k] * means[i];
            work->rows[first + i].cross[k] += w->ill_end * term;
            if (k == ONSET) term += scale * combination(span->slopes[ONSET][i], part->bare, CUBIC);
            work->integrals[first + i] += term;
        }
    }
}

/* The ill path's covariances with predictor l's score, which is a quartic in the onset time. */
HZ_INLINE void add_covariances(const bench *work, bundle *lanes, const window *w, const hz_span *span,
                               const piece *part, size_t l, hz_lanes scale) {
    hz_lanes excess[QUARTIC], full[QUARTIC], bare[CUBIC], means[QUARTIC], risk = scale * w->signed_risk[l];
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) excess[m] = risk * span->cumulative[l][m];
    excess[0] += scale * w->ill_excess[l];
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) full[m] = inner(excess, part->full + m, QUARTIC);
    UNROLLED
    for (size_t m = 0; m < CUBIC; m++) bare[m] = inner(excess, part->bare + m, QUARTIC);
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        derivative_row *rows = work->rows + first_row(work, span, k);
        if (k <= l)
            lanes->curvature[l][k] +=
                w->signed_risk[k] * combination(span->cumulative[k], full, QUARTIC) + w->ill_excess[k] * full[0];
        evaluate_basis(span, k, k == 0, full, means);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            hz_lanes cross = rows[i].cross[l] + w->signed_risk[k] * means[i];
            if (k == ONSET) cross += combination(span->slopes[ONSET][i], bare, CUBIC);
            rows[i].cross[l] = cross;
        }
    }
}

HZ_INLINE void differentiate_piece(const bench *work, bundle *lanes, const window *w, size_t s) {
    const hz_span *span = &work->plan->spans[s];
    const piece *part = &work->pieces[s - lanes->first_span];
    hz_lanes per_end = lanes->risk[ONSET] * w->inverse, scale = per_end * w->ill_end;
    add_span_moments(work->moments + s * SPAN_MOMENTS, lanes, w, span, part, scale);
    differentiate_integral(work, w, span, part, per_end);
    UNROLLED
    for (size_t l = 0; l < MOVES; l++) add_covariances(work, lanes, w, span, part, l, scale);
}

#endif
