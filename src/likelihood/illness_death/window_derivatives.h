/* The derivatives of log W in the spline coefficients c_kj, equations (16) and (17), written piece by piece into a
 * batch's slot, with the factors of (18). A coefficient acts through the exponent E and through the intensities of
 * the transitions on each path. The posterior of the time u of leaving health has a density on the window, and a
 * mass at T for the healthy path. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_WINDOW_DERIVATIVES_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_WINDOW_DERIVATIVES_H

#include "likelihood/illness_death/window.h"

/* The posterior on one piece. */
typedef struct posterior {
    const hz_span *span;
    bool exits;                           /* the healthy path ends here in some lane */
    const hz_lanes *before;               /* the slot as the earlier pieces left it */
    const hz_lanes *leaving, *onset;      /* P_m and O_m, in the slot */
    hz_lanes healthy[QUARTIC];            /* the healthy path's part of `leaving` */
    hz_lanes dying[TRANSITIONS][QUARTIC]; /* B'_kj(T) */
} posterior;

/* weight * r_12 / W * dI/dc_kj, which times B'_12,i(T) gives the terms of equation (18) with a death after onset.
 * `exp_moments` are r_01 M_m / W, and `density_moments` the same with alpha_01 in the integrand. */
HZ_INLINE void write_integrals(const workspace *work, const batch *lanes, const window *w, const posterior *p,
                               const hz_lanes *exp_moments, const hz_lanes *density_moments) {
    hz_lanes means[QUARTIC], slopes[QUARTIC], scale = lanes->weight * lanes->hazard_ratio[ILL_DEATH];
    evaluate_slopes(p->span, ONSET, true, exp_moments, slopes);
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        size_t first = work->map.integrals + first_row(work, p->span, k);
        hz_lanes weighted_ratio = scale * w->signed_ratio[k];
        evaluate_basis(p->span, k, k == 0, density_moments, means);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            hz_lanes integral = p->before[first + i] + weighted_ratio * means[i];
            if (k == ONSET) integral += scale * slopes[i];
            lanes->slot[first + i] = integral;
        }
    }
}

/* The posterior moments of equation (13). */
HZ_INLINE void write_moments(const workspace *work, const batch *lanes, const window *w, const piece *part,
                             hz_lanes *moments, posterior *p) {
    hz_lanes exp_moments[MOMENTS], density_moments[PAIR_MOMENTS], powers[PAIR_MOMENTS];
    hz_lanes scale = lanes->hazard_ratio[ONSET] * w->inverse, healthy = w->survival * w->healthy_factor;
    UNROLLED
    for (size_t m = 0; m < MOMENTS; m++) exp_moments[m] = scale * part->exp_moments[m];
    UNROLLED
    for (size_t m = 0; m < MIXED_MOMENTS; m++) moments[PIECE_ONSET + m] = w->ill_factor * exp_moments[m];
    if (p->exits) masked_powers(p->span, lanes->exit.time, powers, PAIR_MOMENTS);
    UNROLLED
    for (size_t m = 0; m < PAIR_MOMENTS; m++) {
        density_moments[m] = combination(p->span->intensity[ONSET], exp_moments + m, CUBIC);
        moments[PIECE_LEAVING + m] =
            p->exits ? w->ill_factor * density_moments[m] + healthy * powers[m] : w->ill_factor * density_moments[m];
        if (p->exits && m < QUARTIC) p->healthy[m] = healthy * powers[m];
        if (p->exits && w->dying && m < MIXED_MOMENTS) moments[PIECE_DEATH + m] = powers[m];
    }
    p->leaving = moments + PIECE_LEAVING;
    p->onset = moments + PIECE_ONSET;
    if (w->dying) write_integrals(work, lanes, w, p, exp_moments, density_moments);
    if (!p->exits || !w->dying) return;
    evaluate_slopes(p->span, HEALTHY_DEATH, true, moments + PIECE_DEATH, p->dying[HEALTHY_DEATH]);
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) p->dying[ILL_DEATH][i] = p->dying[HEALTHY_DEATH][i];
    evaluate_slopes(p->span, ILL_DEATH, false, moments + PIECE_DEATH, p->dying[ILL_DEATH]);
}

/* Adds the mean of V_kj g to transition k's five rows of those at `first`, where g is 1 for equation (16) and U_l -
 * <U_l> for (17). `means` are those of B_kj g. The term B'_kj / alpha_k comes, for the onset, from the moments of g
 * / alpha_01 in `exp_moments`; for a death, from `share`, the mean of g / (r_k alpha_k(T)) on that path. */
HZ_INLINE void add_to_rows(const workspace *work, const batch *lanes, const window *w, const posterior *p,
                           size_t transition, size_t first, const hz_lanes means[QUARTIC], const hz_lanes *exp_moments,
                           hz_lanes share) {
    first += first_row(work, p->span, transition);
    share *= lanes->hazard_ratio[transition];
    hz_lanes slopes[QUARTIC];
    if (transition == ONSET) evaluate_slopes(p->span, ONSET, true, exp_moments, slopes);
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes row = p->before[first + i] + w->signed_ratio[transition] * means[i];
        if (transition == ONSET) row += slopes[i];
        if (transition != ONSET && p->exits && w->dying) row += share * p->dying[transition][i];
        lanes->slot[first + i] = row;
    }
}

/* Adds the covariances with U_l in equation (15). On each path U_l - <U_l> is a quartic in u, which is left in
 * `centred`; `density_moments` are the means of x^m times it. */
HZ_INLINE void add_covariances(batch *lanes, const window *w, const posterior *p, size_t l, hz_lanes centred[QUARTIC],
                               hz_lanes density_moments[QUARTIC]) {
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) centred[m] = w->signed_ratio[l] * p->span->cumulative[l][m];
    centred[0] += w->ill_centred[l];
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) {
        density_moments[m] = inner(centred, p->leaving + m, QUARTIC);
        if (p->exits && extra_events(w, l) != 0) density_moments[m] -= extra_events(w, l) * p->healthy[m];
    }
    UNROLLED
    for (size_t k = 0; k <= l; k++)
        lanes->hessian[l][k] += w->signed_ratio[k] * combination(p->span->cumulative[k], density_moments, QUARTIC) +
                                w->ill_centred[k] * density_moments[0];
}

/* The covariances with U_l in equations (15) and (17). `own` holds the <B_lj(u)> of the first term of (17). */
HZ_INLINE void write_covariances(const workspace *work, batch *lanes, const window *w, const posterior *p, size_t l,
                                 const hz_lanes own[QUARTIC]) {
    hz_lanes centred[QUARTIC], density_moments[QUARTIC], exp_moments[CUBIC], means[QUARTIC], terms[QUARTIC];
    add_covariances(lanes, w, p, l, centred, density_moments);
    UNROLLED
    for (size_t m = 0; m < CUBIC; m++) exp_moments[m] = inner(centred, p->onset + m, QUARTIC);
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        evaluate_basis(p->span, k, k == 0, density_moments, means);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            terms[i] = means[i];
            if (k == l) terms[i] += own[i];
        }
        add_to_rows(work, lanes, w, p, k, work->map.cross[l], terms, exp_moments,
                    k == ILL_DEATH ? w->ill_mean[l] + w->integral * w->ill_centred[l]
                                   : w->survival * w->healthy_centred[l]);
    }
}

/* One piece's share of equations (15) to (17). `exits` says that T lies in it for some undiagnosed subject. */
HZ_INLINE void write_piece(workspace *work, batch *lanes, const window *w, size_t s, bool exits) {
    size_t index = s - lanes->first_span;
    posterior p;
    p.span = &work->model->spans[s];
    p.exits = exits;
    p.before = index == 0 ? work->zeros : lanes->slot;
    write_moments(work, lanes, w, &work->pieces[index],
                  lanes->slot + work->map.pieces + (s - work->map.first_span) * PIECE_VECTORS, &p);
    work->with_piece[s].slots[work->with_piece[s].count++] = lanes->slot;
    if (exits && w->dying) work->deaths[s].slots[work->deaths[s].count++] = lanes->slot;
    hz_lanes means[QUARTIC];
    UNROLLED
    for (size_t l = 0; l < TRANSITIONS; l++) {
        evaluate_basis(p.span, l, l == 0, p.leaving, means);
        add_to_rows(work, lanes, w, &p, l, work->map.scores, means, p.onset,
                    l == ILL_DEATH ? w->integral : w->survival);
        write_covariances(work, lanes, w, &p, l, means);
    }
}

HZ_INLINE void zero_rows(const slot_map *map, size_t first, size_t end, hz_lanes *slot, bool dying) {
    for (size_t row = first; row < end; row++) {
        slot[map->scores + row] = hz_splat(0);
        UNROLLED
        for (size_t l = 0; l < TRANSITIONS; l++) slot[map->cross[l] + row] = hz_splat(0);
        if (dying) slot[map->integrals + row] = hz_splat(0);
    }
}

/* The first piece sets its own rows; the later ones add. */
HZ_INLINE void zero_other_rows(const workspace *work, const batch *lanes, bool dying) {
    const slot_map *map = &work->map;
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        size_t own = first_row(work, &work->model->spans[lanes->first_span], k);
        zero_rows(map, map->first_row[k], own, lanes->slot, dying);
        zero_rows(map, own + QUARTIC, map->first_row[k + 1], lanes->slot, dying);
    }
}

/* Fills the window's part of the batch's slot. */
HZ_INLINE void write_rows(workspace *work, batch *lanes, const window *w) {
    hz_lanes *slot = lanes->slot, dying = lanes->hazard_ratio[HEALTHY_DEATH] * w->survival;
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        hz_lanes weighted_ratio = slot[SLOT_RATIOS + k] = lanes->weight * w->signed_ratio[k];
        if (w->dying) slot[SLOT_DYING + k] = weighted_ratio * dying;
        UNROLLED
        for (size_t l = 0; l <= k; l++) slot[SLOT_PAIRS + k * (k + 1) / 2 + l] = weighted_ratio * w->signed_ratio[l];
    }
    zero_other_rows(work, lanes, w->dying);
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++)
        if (w->undiagnosed && hz_any_lane(within(&work->model->spans[s], lanes->exit.time)))
            write_piece(work, lanes, w, s, true);
        else
            write_piece(work, lanes, w, s, false);
    hz_lanes *scores = slot + work->map.scores, *weighted = slot + work->map.weighted_scores;
    scores[-1] = hz_splat(1);
    for (size_t row = 0, rows = work->map.first_row[TRANSITIONS]; row < rows; row++)
        weighted[row] = lanes->weight * scores[row];
}

/* Completes equation (15) alone, without a slot. */
HZ_INLINE void add_predictor_covariances(const workspace *work, batch *lanes, const window *w) {
    window without_deaths = *w; /* for which write_moments leaves out what only the coefficients need */
    without_deaths.dying = false;
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++) {
        hz_lanes moments[PIECE_VECTORS], centred[QUARTIC], density_moments[QUARTIC];
        posterior p;
        p.span = &work->model->spans[s];
        p.exits = w->undiagnosed;
        write_moments(work, lanes, &without_deaths, &work->pieces[s - lanes->first_span], moments, &p);
        UNROLLED
        for (size_t l = 0; l < TRANSITIONS; l++) add_covariances(lanes, w, &p, l, centred, density_moments);
    }
}

#endif
