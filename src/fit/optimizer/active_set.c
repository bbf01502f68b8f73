#include "fit/optimizer/active_set.h"

/* Exchanging every violator at once usually ends in two or three rounds, but can cycle. Exchanging only the first
 * cannot (Murty's rule), rounding apart; so in the end nothing more is released. */
enum { BLOCK_ROUNDS = 8, RELEASING_ROUNDS = 60 };

static bool exchange_violators(const hz_bounded_quadratic *quadratic, int round, const double *change,
                               const double *slopes, bool *held) {
    bool exchanged = false, releasing = round < RELEASING_ROUNDS;
    for (size_t j = 0; j < quadratic->size; j++) {
        if (!quadratic->bounded[j] || quadratic->frozen[j]) continue;
        if (!(held[j] ? releasing && slopes[j] > 0 : quadratic->values[j] + change[j] < 0)) continue;
        held[j] = !held[j];
        exchanged = true;
        if (round >= BLOCK_ROUNDS && releasing) break;
    }
    return exchanged;
}

bool hz_active_set_solve(const hz_bounded_quadratic *quadratic, bool *held, double *change, double *slopes) {
    for (size_t j = 0; j < quadratic->size; j++) held[j] = quadratic->frozen[j] || (held[j] && quadratic->bounded[j]);
    for (int round = 0;; round++) {
        for (size_t j = 0; j < quadratic->size; j++)
            change[j] = held[j] && !quadratic->frozen[j] ? -quadratic->values[j] : 0;
        if (!quadratic->solve(quadratic->state, held, change, slopes)) return false;
        if (!exchange_violators(quadratic, round, change, slopes, held)) return true;
    }
}
