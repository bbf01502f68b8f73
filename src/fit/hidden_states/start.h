/* Where the parameters of hidden states start, beyond what the model file gives. */
#ifndef HZ_FIT_HIDDEN_STATES_START_H
#define HZ_FIT_HIDDEN_STATES_START_H

#include "cohort/cohort.h"

/* Sets estimated shares at entry to those of the recorded states, with half a subject added to each. */
void hz_start_entry_shares(const hz_cohort *cohort, double *parameters);

#endif
