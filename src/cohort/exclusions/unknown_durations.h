/* The subjects for whom a transition's `clock: reset` or smooth duration cannot be evaluated. */
#ifndef HZ_COHORT_EXCLUSIONS_UNKNOWN_DURATIONS_H
#define HZ_COHORT_EXCLUSIONS_UNKNOWN_DURATIONS_H

#include "cohort/builder.h"

/* For a model with such a transition. Not collective. */
hz_disposition hz_check_durations(hz_cohort_builder *builder, const hz_record *record, int64_t place);

#endif
