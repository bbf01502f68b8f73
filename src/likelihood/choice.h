/* Which engine serves a model. */
#ifndef HZ_LIKELIHOOD_CHOICE_H
#define HZ_LIKELIHOOD_CHOICE_H

#include "likelihood/engine.h"

/* The one that takes every record of the model, unlike the illness-death kernel. */
const hz_engine_type *hz_engine_for_any_record(const hz_layout *layout);

/* Whether a subject's future depends on the past only through the current state. */
bool hz_is_markov(const hz_layout *layout);

#endif
