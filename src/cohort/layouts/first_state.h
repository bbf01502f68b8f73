/* data.first_state_at: records begin at that time, in the first state, so that the state at entry is an observation
 * like any other and prevalent cases can be kept. cohort/survival_block.h has what they are then conditional on. */
#ifndef HZ_COHORT_LAYOUTS_FIRST_STATE_H
#define HZ_COHORT_LAYOUTS_FIRST_STATE_H

#include "cohort/builder.h"

/* Turns the start of a record into its first observation, for which it has room, and leaves it narrowed. Without
 * data.first_state_at it does nothing. `place` is that of the subject's first row. */
hz_disposition hz_start_in_first_state(hz_cohort_builder *builder, hz_record *record, int64_t place);

/* The same for a record of the events layout, whose observations already begin before its entry. */
hz_disposition hz_start_events_in_first_state(hz_cohort_builder *builder, hz_record *record, int64_t place);

/* Given the census of the whole cohort. */
void hz_warn_of_no_prevalent_cases(const hz_cohort_builder *builder);

#endif
