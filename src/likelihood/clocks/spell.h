/* The likelihood of a spell. The subject is in state a at time L, may pass unseen into h until R, and is followed to T:
 *
 *     exp(-B(L)) (Z0 + the integral from L to R of A(u) Z(u) exp X(u) du),     X(u) = B(u) - K(u).              (2)
 *
 * A is the intensity of a -> h, B(u) the cumulative intensity out of a from u to R, and K(u) that out of h from u to T
 * for an entry at u. Z(u) and Z0 are the intensities of an exact transition at T from h and from a, or 1 without one;
 * they are 0 where the record rules that state out. A stay has no integral. */
#ifndef HZ_LIKELIHOOD_CLOCKS_SPELL_H
#define HZ_LIKELIHOOD_CLOCKS_SPELL_H

#include "likelihood/clocks/stay.h"

/* A piece of the window, on the tape. The intensities out of a follow it, then those of `separable` and of `closing`.
 */
typedef struct hz_window_piece {
    hz_piece piece;
    hz_nodes exponentials;   /* exp(X - shift) */
    hz_nodes onset, closing; /* A and Z */
    double shift;
    size_t observation;
} hz_window_piece;

typedef struct hz_transition_list {
    uint8_t items[HZ_MAX_STATES];
    size_t count;
} hz_transition_list;

/* What the first pass over a spell leaves for the second. */
typedef struct hz_spell_pass {
    const hz_spell *spell;
    const hz_observation *last;

    /* Out of a; and out of h, where the separable ones depend on time alone or on duration alone: equation (3). */
    hz_transition_list leaving, separable, nested;
    hz_transition_list closing, closing_first; /* the transitions in Z and in Z0 */

    size_t piece_count, piece_size; /* in bytes; the pieces come after the intensities of `closing_first` */
    double shift;                   /* keeps the exponentials finite */
    double unmoved, likelihood;     /* Z0; and the bracket of (2) times exp(-shift) */
} hz_spell_pass;

/* The posterior distribution of the time of entry into h, over one piece. */
typedef struct hz_entry_posterior {
    hz_nodes per_factors; /* what a node's probability is for each unit of A Z */
    hz_nodes probabilities;
    hz_nodes unmoved; /* the probability of being still in a, times the rule's weight */
} hz_entry_posterior;

#define hz_count_piece HZ_SIMD_NAME(hz_count_piece)
#define hz_count_closing HZ_SIMD_NAME(hz_count_closing)
#define hz_spell_loglik HZ_SIMD_NAME(hz_spell_loglik)
#define hz_spell_posterior HZ_SIMD_NAME(hz_spell_posterior)

/* Not finite if it cannot be had. Adds the derivatives or sends the counts that the evaluation asks for. */
double hz_spell_loglik(hz_spell_workspace *work, const hz_spell *spell);

/* The second pass. */
void hz_spell_posterior(hz_spell_workspace *work, const hz_spell_pass *pass);

/* Send the posterior counts of a piece, but for those of the nested stays; and of an exact transition at the end. */
void hz_count_piece(hz_spell_workspace *work, const hz_spell_pass *pass, hz_window_piece *piece,
                    const hz_entry_posterior *entry);
void hz_count_closing(const hz_spell_workspace *work, const hz_spell_pass *pass, size_t transition, double events);

HZ_INLINE hz_window_piece *hz_piece_on_tape(const hz_spell_workspace *work, const hz_spell_pass *pass, size_t index) {
    return (hz_window_piece *)(work->tape + pass->closing_first.count * work->intensity_size +
                               index * pass->piece_size);
}

HZ_INLINE hz_node_intensity *hz_intensity_after(const hz_spell_workspace *work, void *first, size_t index) {
    return (hz_node_intensity *)((char *)first + index * work->intensity_size);
}

/* The stay in h of a subject who enters it at one node of a piece, for its value alone. */
HZ_INLINE hz_stay hz_stay_from_node(const hz_spell_pass *pass, const hz_window_piece *piece, size_t node) {
    double entered = piece->piece.start + piece->piece.since_start[node];
    return (hz_stay){entered, entered, piece->observation, pass->spell->end, 0, node};
}

#endif
