/* The tuned engine for the illness-death model with polynomial baselines (docs/methods/illness-death-kernel.md). */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_illness_death_engine;

/* Whether the model is one that it computes. */
bool hz_illness_death_suits(const hz_layout *layout);

/* Given that it is: whether every subject follows one of its observation patterns, with constant covariates. */
bool hz_illness_death_accepts(const hz_layout *layout, const hz_block *block);

#endif
