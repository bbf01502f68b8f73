/* The specialized engine for the illness-death model with interval-censored onset, delayed entry and piecewise
 * polynomial baselines. Symbols and equation numbers in this folder are those of
 * docs/methods/illness-death-kernel.md. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_ILLNESS_DEATH_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_ILLNESS_DEATH_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_illness_death_engine;

/* Whether the kernel can evaluate this model. */
bool hz_illness_death_suits(const hz_layout *layout);

/* For such a model: whether every record has one of the forms of equation (3), with covariates that do not change. */
bool hz_illness_death_accepts(const hz_layout *layout, const hz_block *block);

#endif
