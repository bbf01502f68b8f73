/* The engine for models with `clock: reset` or a smooth `duration`. Where a block's records are made of stays and
 * windows (cohort/spells.h) it takes one subject at a time, with the nodes of a quadrature rule in its vector lanes.
 * Other blocks it leaves to the general engine. The equations are those of docs/methods/clocks.md. */
#ifndef HZ_LIKELIHOOD_CLOCKS_CLOCKS_H
#define HZ_LIKELIHOOD_CLOCKS_CLOCKS_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_clocks_engine;

/* Whether every semi-Markov state is entered at a known time, as the general engine needs. */
bool hz_clocks_start_exactly(const hz_layout *layout, const hz_block *block);

#endif
