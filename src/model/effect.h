/* What the covariates of one design row add to a transition's log intensity, as a function of time. */
#ifndef HZ_MODEL_EFFECT_H
#define HZ_MODEL_EFFECT_H

#include "model/layout.h"

/* level + drift * (t - time_centre), plus the curves of any varying terms. */
typedef struct hz_effect {
    double level, drift;
    bool varying;
} hz_effect;

/* `local` holds the local parameters and `design` the working values, by column. Wide factors are left out. */
hz_effect hz_effect_of(const hz_layout *layout, size_t transition, const double *local, const double *design);
double hz_effect_at(const hz_layout *layout, size_t transition, const double *local, const double *design,
                    hz_effect effect, double time);

/* The time at which a varying term is evaluated: outside its knots, the nearer end. */
double hz_term_time(const hz_layout *layout, size_t term, double time);

static inline bool hz_effect_changes(hz_effect effect) {
    return effect.drift != 0 || effect.varying;
}

#endif
