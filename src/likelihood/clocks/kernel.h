/* What the engine hands to its vector code. */
#ifndef HZ_LIKELIHOOD_CLOCKS_KERNEL_H
#define HZ_LIKELIHOOD_CLOCKS_KERNEL_H

#include "cohort/spells.h"
#include "likelihood/engine.h"
#include "likelihood/general/segments.h"

/* One allocation, with all that it points to. The spells' observations are numbered as in the block. */
typedef struct hz_packed_spells {
    hz_segments segments; /* has no batches, which tells this from what the general engine packs */
    size_t subjects;
    const uint32_t *first; /* subject i has spells first[i] to first[i + 1] - 1 */
    const uint32_t *order; /* in which they are evaluated: like ones together, so that branches are predictable */
    const hz_spell *spells;
    const hz_observation *observations;
    const double *design;  /* [row][column] */
    const double *weights; /* [subject], or NULL */
} hz_packed_spells;

/* For one instruction set. A workspace is opaque here, since its layout depends on the set. */
typedef struct hz_spell_kernel {
    void *(*create)(const hz_graph *graph); /* NULL: out of memory */
    void (*destroy)(void *workspace);
    /* Adds to a zeroed evaluation, with derivatives in the coefficients of additive splines. False: out of memory. */
    bool (*evaluate)(void *workspace, const hz_packed_spells *packed, hz_evaluation *evaluation);
} hz_spell_kernel;

#endif
