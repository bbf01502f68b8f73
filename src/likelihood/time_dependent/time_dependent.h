/* The engine for intensities that depend on time in any way, through the baseline, the covariates or their effects,
 * where records leave at most one transition unseen between known states. That covers the illness-death model with an
 * exact time of death, survival with interval censoring, and histories that are observed in full. The comments in this
 * folder use the symbols and equation numbers of docs/methods/time-dependent-engine.md. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_TIME_DEPENDENT_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_TIME_DEPENDENT_H

#include "likelihood/engine.h"

extern const hz_engine_type hz_time_dependent_engine;

/* The engine may be used only where the layout suits it and it accepts every block. */
bool hz_time_dependent_suits(const hz_layout *layout);
bool hz_time_dependent_accepts(const hz_layout *layout, const hz_block *block);

#endif
