/* The option "since": in a semi-Markov model, how long a subject has been in the state that a window begins in. */
#ifndef HZ_PREDICT_SINCE_H
#define HZ_PREDICT_SINCE_H

#include "predict/query.h"

/* Sets the query's `since`. Without the option it is 0; but a first state that nobody enters later, and whose clock
 * starts at time 0, has lasted since then. */
hz_status hz_since_read(hz_context *context, const hz_options *options, hz_query *query);

/* Says how the curves in duration go on, where the query reaches past the longest duration of the data. */
void hz_note_long_durations(hz_context *context, const hz_query *query);

#endif
