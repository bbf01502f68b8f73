/* When subjects enter, are visited and leave: a model's `simulate` section, completed from the model's intensities. */
#ifndef HZ_SIMULATE_TIMING_H
#define HZ_SIMULATE_TIMING_H

#include "model/model.h"

enum { HZ_MAX_VISITS = 1000 };

typedef struct hz_timing {
    hz_range entry, follow_up, visit_gap;
    double until; /* the latest time of any subject */
} hz_timing;

/* Refuses a model whose baselines lack initial values. */
hz_status hz_timing_choose(const hz_model *model, hz_timing *timing, hz_error *error);

hz_range hz_default_visit_gap(hz_range follow_up);
bool hz_has_too_many_visits(const hz_timing *timing);

#endif
