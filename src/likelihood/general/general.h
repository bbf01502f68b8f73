/* The engine for any Markov multi-state model: any graph, baseline family and kind of term, with interval-censored
 * or exact transitions and delayed entry. Symbols and equation numbers in this folder are those of
 * docs/methods/general-engine.md. */
#ifndef HZ_LIKELIHOOD_GENERAL_GENERAL_H
#define HZ_LIKELIHOOD_GENERAL_GENERAL_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_general_engine;

#endif
