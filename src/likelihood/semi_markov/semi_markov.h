/* The engine for the illness-death model in which mortality depends on the time since onset
 * (docs/methods/general-engine.md). */
#ifndef HZ_LIKELIHOOD_SEMI_MARKOV_SEMI_MARKOV_H
#define HZ_LIKELIHOOD_SEMI_MARKOV_SEMI_MARKOV_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_semi_markov_engine;

#endif
