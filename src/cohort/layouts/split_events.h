/* The events layout where follow-up is split into several rows a subject, each with its own entry and covariates. All
 * rows but the last must leave the subject in the first state; an event in the last may be interval-censored. */
#ifndef HZ_COHORT_LAYOUTS_SPLIT_EVENTS_H
#define HZ_COHORT_LAYOUTS_SPLIT_EVENTS_H

#include "cohort/builder.h"

/* The table to raw blocks. The model names data.id and data.entry. */
hz_status hz_read_split_events(hz_cohort_builder *builder);

#endif
