/* A subject's follow-up, cut into pieces that each lie in one band and over which intensities count as constant. */
#ifndef HZ_FIT_GOODNESS_PIECES_H
#define HZ_FIT_GOODNESS_PIECES_H

#include "cohort/block.h"
#include "fit/goodness/goodness.h"
#include "model/effect.h"

/* Bit i stands for kind i of the goodness table. */
typedef uint32_t hz_kinds;

/* Part of the stretch before an observation, or the observation itself. */
typedef struct hz_piece {
    const hz_observation *observation;
    bool instant; /* the observation itself */
    double from, to;
    size_t band;
    hz_kinds seen; /* the record shows that these entries happened, here or in a neighbouring piece */
} hz_piece;

typedef struct hz_pieces {
    const hz_layout *layout;
    const double *parameters;
    const hz_goodness *goodness; /* for its bands */

    /* The subject last cut. */
    size_t count;
    hz_piece *items;
    /* [piece][transition]: the integrated intensity, or at an instant the intensity; zero from states ruled out. */
    double *hazards;

    size_t item_capacity, hazard_capacity;
    double *cumulatives; /* [stratum baseline][point of a fine grid] */
    double grid_step;
    const hz_block *block;
    const double *tables[HZ_MAX_TRANSITIONS]; /* each transition's row of `cumulatives`, in the block's cell */
    double *local, *design;
    hz_effect effects[HZ_MAX_TRANSITIONS];
    double multipliers[HZ_MAX_TRANSITIONS]; /* exp(level) */
    bool changing;                          /* some effect changes with time */
} hz_pieces;

/* False when memory runs out; clear the pieces in either case. */
bool hz_pieces_init(hz_pieces *pieces, const hz_layout *layout, const double *parameters, const hz_goodness *goodness);
void hz_pieces_clear(hz_pieces *pieces);

void hz_pieces_set_block(hz_pieces *pieces, const hz_block *block);
/* Leaves `seen` empty. False when memory runs out. */
bool hz_pieces_cut(hz_pieces *pieces, size_t subject);

static inline const double *hz_piece_hazards(const hz_pieces *pieces, size_t piece) {
    return pieces->hazards + piece * pieces->layout->model->transition_count;
}

#endif
