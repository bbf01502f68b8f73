/* The engine for any Markov model: any graph, baseline family and kind of term (docs/methods/general-engine.md). */
#ifndef HZ_LIKELIHOOD_GENERAL_GENERAL_H
#define HZ_LIKELIHOOD_GENERAL_GENERAL_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_general_engine;

#endif
