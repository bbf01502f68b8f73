/* Cuts an interval of time into pieces that hold no knot, going back from its end:
 *
 *     for (hz_piece piece; hz_next_piece(work, &pieces, &piece);)
 *         if (hz_judge_piece(&pieces, &piece, whether it is accurate)) use it;
 *
 * A Weibull intensity is singular where its clock is 0. Pieces shrink geometrically towards such a time, and the last
 * is graded: its nodes lie at the distances width * s^m, which makes the integrand smooth in s. */
#ifndef HZ_LIKELIHOOD_CLOCKS_PIECES_H
#define HZ_LIKELIHOOD_CLOCKS_PIECES_H

#include "likelihood/clocks/workspace.h"

typedef struct hz_piece {
    hz_nodes since_start, until_end; /* each to full relative accuracy */
    hz_nodes lengths;                /* dt/ds */
    double start, end;
    bool graded;
} hz_piece;

/* The time at which a Weibull clock is 0, or an infinite one; and the least shape there. */
typedef struct hz_singularity {
    double time, shape;
} hz_singularity;

typedef struct hz_pieces {
    double *breaks; /* ascending, from the interval's start */
    size_t break_count, trials;
    double position, longest; /* where the next piece ends, and a limit on its length */
    double innermost;         /* the length of the graded piece at the interval's start */
    hz_singularity early, late;
    bool failed; /* an intensity is not finite, or too large to step through */
} hz_pieces;

/* How a duration follows from the time t at a node: as t - origin, or if `mirrored` as origin - t. */
typedef struct hz_stopwatch {
    double origin;
    bool mirrored;
} hz_stopwatch;

#define hz_pieces_begin HZ_SIMD_NAME(hz_pieces_begin)
#define hz_pieces_allow_for HZ_SIMD_NAME(hz_pieces_allow_for)
#define hz_next_piece HZ_SIMD_NAME(hz_next_piece)

/* `breaks` is one of the workspace's. Pieces also end at the caller's cuts. */
void hz_pieces_begin(const hz_spell_workspace *work, hz_pieces *pieces, double *breaks, double start, double end);

/* Adds the knots and the singularity of a transition, before the first piece is taken. */
void hz_pieces_allow_for(const hz_spell_workspace *work, hz_pieces *pieces, const hz_subject_transition *transition,
                         hz_stopwatch watch);

/* False once the interval is covered, or `failed` is set. */
bool hz_next_piece(const hz_spell_workspace *work, hz_pieces *pieces, hz_piece *piece);

/* Moves on if the piece is accurate, or so short that rounding would pass for error. Otherwise halves it. */
static inline bool hz_judge_piece(hz_pieces *pieces, const hz_piece *piece, bool accurate) {
    enum { MOST_TRIALS = 8192 };
    double length = piece->end - piece->start;
    pieces->failed = ++pieces->trials > MOST_TRIALS;
    if (!accurate && length > 1e-9 * fabs(piece->end)) {
        pieces->longest = length / 2;
        return false;
    }
    pieces->position = piece->start;
    pieces->longest *= 1.25;
    return true;
}

#endif
