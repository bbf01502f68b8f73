/* The derivatives of log W in the heights, piece by piece, into a bundle's slot. Heights act through the exponent, and
 * through the intensities of the events on each path. The healthy path counts as a mass at the exit time. */
#ifndef HZ_ILLNESS_DEATH_ROWS_H
#define HZ_ILLNESS_DEATH_ROWS_H

#include "likelihood/illness_death/window.h"

/* One piece, as its rows are written. */
typedef struct posterior {
    const hz_span *span;
    bool exits;                      /* the healthy path ends here in some lane */
    const hz_lanes *before;          /* the slot as the earlier pieces left it */
    const hz_lanes *leaving, *onset; /* moments, in the slot */
    hz_lanes healthy[QUARTIC];       /* the healthy path's part of `leaving` */
    hz_lanes dying[MOVES][QUARTIC];  /* the functions' slopes at death */
} posterior;

/* The derivatives of the onset integral alone, from its moments over W. */
HZ_INLINE void write_integrals(const bench *work, const bundle *lanes, const window *w, const posterior *p,
                               const hz_lanes *bare, const hz_lanes *full) {
    hz_lanes means[QUARTIC], slopes[QUARTIC], scale = lanes->weight * lanes->risk[ILL_DEATH];
    evaluate_slopes(p->span, ONSET, true, bare, slopes);
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        size_t first = work->map.integrals + first_row(work, p->span, k);
        hz_lanes risk = scale * w->signed_risk[k];
        evaluate_basis(p->span, k, k == 0, full, means);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            hz_lanes integral = p->before[first + i] + risk * means[i];
            if (k == ONSET) integral += scale * slopes[i];
            lanes->slot[first + i] = integral;
        }
    }
}

HZ_INLINE void write_moments(const bench *work, const bundle *lanes, const window *w, const piece *part,
                             hz_lanes *moments, posterior *p) {
    hz_lanes bare[MOMENTS], full[PAIR_MOMENTS], powers[PAIR_MOMENTS];
    hz_lanes scale = lanes->risk[ONSET] * w->inverse, healthy = w->survival * w->healthy_end;
    UNROLLED
    for (size_t m = 0; m < MOMENTS; m++) bare[m] = scale * part->bare[m];
    UNROLLED
    for (size_t m = 0; m < MIXED_MOMENTS; m++) moments[PIECE_ONSET + m] = w->ill_end * bare[m];
    if (p->exits) masked_powers(p->span, lanes->exit.time, powers, PAIR_MOMENTS);
    UNROLLED
    for (size_t m = 0; m < PAIR_MOMENTS; m++) {
        full[m] = combination(p->span->intensity[ONSET], bare + m, CUBIC);
        moments[PIECE_LEAVING + m] = p->exits ? w->ill_end * full[m] + healthy * powers[m] : w->ill_end * full[m];
        if (p->exits && m < QUARTIC) p->healthy[m] = healthy * powers[m];
        if (p->exits && w->dying && m < MIXED_MOMENTS) moments[PIECE_DEATH + m] = powers[m];
    }
    p->leaving = moments + PIECE_LEAVING;
    p->onset = moments + PIECE_ONSET;
    if (w->dying) write_integrals(work, lanes, w, p, bare, full);
    if (!p->exits || !w->dying) return;
    evaluate_slopes(p->span, HEALTHY_DEATH, true, moments + PIECE_DEATH, p->dying[HEALTHY_DEATH]);
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) p->dying[ILL_DEATH][i] = p->dying[HEALTHY_DEATH][i];
    evaluate_slopes(p->span, ILL_DEATH, false, moments + PIECE_DEATH, p->dying[ILL_DEATH]);
}

/* Adds to a move's five rows, of those at `first`: its risk times `means`, and the terms of its event. For the onset
 * they come from the moments `bare`; for a death, `share` is the rest of its path over W. */
HZ_INLINE void add_to_rows(const bench *work, const bundle *lanes, const window *w, const posterior *p, size_t move,
                           size_t first, const hz_lanes means[QUARTIC], const hz_lanes *bare, hz_lanes share) {
    first += first_row(work, p->span, move);
    share *= lanes->risk[move];
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) {
        hz_lanes row = p->before[first + i] + w->signed_risk[move] * means[i];
        if (move == ONSET) row += combination(p->span->slopes[ONSET][i], bare, CUBIC);
        if (move != ONSET && p->exits && w->dying) row += share * p->dying[move][i];
        lanes->slot[first + i] = row;
    }
}

/* The covariances with predictor l's score, which on each path is a quartic in the time of leaving health. `own` are
 * the means of that move's functions. */
HZ_INLINE void write_covariances(const bench *work, bundle *lanes, const window *w, const posterior *p, size_t l,
                                 const hz_lanes own[QUARTIC]) {
    hz_lanes excess[QUARTIC], full[QUARTIC], bare[CUBIC], means[QUARTIC], terms[QUARTIC];
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) excess[m] = w->signed_risk[l] * p->span->cumulative[l][m];
    excess[0] += w->ill_excess[l];
    UNROLLED
    for (size_t m = 0; m < QUARTIC; m++) {
        full[m] = inner(excess, p->leaving + m, QUARTIC);
        if (p->exits && extra_events(w, l) != 0) full[m] -= extra_events(w, l) * p->healthy[m];
    }
    UNROLLED
    for (size_t m = 0; m < CUBIC; m++) bare[m] = inner(excess, p->onset + m, QUARTIC);
    UNROLLED
    for (size_t k = 0; k <= l; k++)
        lanes->curvature[l][k] +=
            w->signed_risk[k] * combination(p->span->cumulative[k], full, QUARTIC) + w->ill_excess[k] * full[0];
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        evaluate_basis(p->span, k, k == 0, full, means);
        UNROLLED
        for (size_t i = 0; i < QUARTIC; i++) {
            terms[i] = means[i];
            if (k == l) terms[i] += own[i];
        }
        add_to_rows(work, lanes, w, p, k, work->map.cross[l], terms, bare,
                    k == ILL_DEATH ? w->while_ill[l] + w->integral * w->ill_excess[l]
                                   : w->survival * w->healthy_excess[l]);
    }
}

HZ_INLINE void write_piece(bench *work, bundle *lanes, const window *w, size_t s, bool exits) {
    size_t index = s - lanes->first_span;
    posterior p;
    p.span = &work->plan->spans[s];
    p.exits = exits;
    p.before = index == 0 ? work->blank : lanes->slot;
    write_moments(work, lanes, w, &work->pieces[index], lanes->slot + work->map.pieces + index * PIECE_VECTORS, &p);
    if (exits && w->dying) work->deaths[s].slots[work->deaths[s].count++] = lanes->slot;
    hz_lanes means[QUARTIC];
    UNROLLED
    for (size_t l = 0; l < MOVES; l++) {
        evaluate_basis(p.span, l, l == 0, p.leaving, means);
        add_to_rows(work, lanes, w, &p, l, work->map.scores, means, p.onset,
                    l == ILL_DEATH ? w->integral : w->survival);
        write_covariances(work, lanes, w, &p, l, means);
    }
}

/* The first piece sets its own rows; the later ones add. */
HZ_INLINE void zero_later_rows(const slot_map *map, hz_lanes *slot, bool dying) {
    UNROLLED
    for (size_t k = 0; k < MOVES; k++)
        for (size_t row = map->first_row[k] + QUARTIC; row < map->first_row[k + 1]; row++) {
            slot[map->scores + row] = hz_splat(0);
            UNROLLED
            for (size_t l = 0; l < MOVES; l++) slot[map->cross[l] + row] = hz_splat(0);
            if (dying) slot[map->integrals + row] = hz_splat(0);
        }
}

HZ_INLINE void write_rows(bench *work, bundle *lanes, const window *w) {
    hz_lanes *slot = lanes->slot, dying = lanes->risk[HEALTHY_DEATH] * w->survival;
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        hz_lanes risk = slot[SLOT_RISKS + k] = lanes->weight * w->signed_risk[k];
        if (w->dying) slot[SLOT_DYING + k] = risk * dying;
        UNROLLED
        for (size_t l = 0; l <= k; l++) slot[SLOT_PAIRS + k * (k + 1) / 2 + l] = risk * w->signed_risk[l];
    }
    zero_later_rows(&work->map, slot, w->dying);
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++)
        if (w->open && hz_any_lane(within(&work->plan->spans[s], lanes->exit.time)))
            write_piece(work, lanes, w, s, true);
        else
            write_piece(work, lanes, w, s, false);
    hz_lanes *scores = slot + work->map.scores, *weighted = slot + work->map.weighted_scores;
    scores[-1] = hz_splat(1);
    for (size_t row = 0, rows = work->map.first_row[MOVES]; row < rows; row++)
        weighted[row] = lanes->weight * scores[row];
}

#endif
