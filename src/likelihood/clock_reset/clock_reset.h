/* The engine for an illness-death model with `clock: reset` on ill -> dead alone, and covariates that do not change.
 * It has one subject in each vector lane. The equations are those of docs/methods/clocks.md. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_CLOCK_RESET_H
#define HZ_LIKELIHOOD_CLOCK_RESET_CLOCK_RESET_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_clock_reset_engine;

/* The baselines must be Weibull, or polynomials between knots. */
bool hz_clock_reset_suits(const hz_layout *layout);

/* For a layout that suits. The records must be the illness-death kernel's, and begin after 0 if a baseline in time is
 * Weibull. */
bool hz_clock_reset_accepts(const hz_layout *layout, const hz_block *block);

#endif
