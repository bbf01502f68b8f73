/* Questions about a model's random() terms. */
#ifndef HZ_MODEL_RANDOM_H
#define HZ_MODEL_RANDOM_H

#include "model/layout.h"

/* The first random term, or NULL. */
const hz_term *hz_first_random_term(const hz_model *model);

/* Whether a variable has a random effect, and its column no other use as a covariate or as strata. It then has no base
 * level. */
bool hz_is_only_random(const hz_model *model, size_t variable);

/* Whether there is a penalty, on a curve or on a random effect. */
static inline bool hz_is_penalized(const hz_layout *layout) {
    return layout->penalty_count > 0 || layout->random_effect_count > 0;
}

/* Whether a parameter is a level's random effect. */
static inline bool hz_is_random_parameter(const hz_layout *layout, size_t parameter) {
    const hz_parameter *about = &layout->parameters[parameter];
    return about->kind == HZ_PARAMETER_LEVEL && layout->wide_terms[about->source].random != HZ_NONE;
}

/* The first term that has a random effect, and the levels of its column. */
const hz_term *hz_random_term(const hz_layout *layout, size_t effect);
const hz_names *hz_random_levels(const hz_layout *layout, size_t effect);

#endif
