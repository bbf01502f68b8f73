/* What a subject did in each piece of follow-up, in expectation given the whole record. */
#ifndef HZ_FIT_GOODNESS_POSTERIOR_H
#define HZ_FIT_GOODNESS_POSTERIOR_H

#include "fit/goodness/pieces.h"

/* Starts zeroed. Both results are [piece][transition]; made - expected has mean zero under the model. */
typedef struct hz_posterior {
    double *made;     /* the number of transitions */
    double *expected; /* the intensity, integrated over the time at risk */
    double *work;
    size_t made_capacity, expected_capacity, work_capacity;
} hz_posterior;

/* False when memory runs out. A record that the parameters make impossible counts for nothing. */
bool hz_posterior_compute(hz_posterior *posterior, const hz_pieces *pieces, size_t entry_state);
void hz_posterior_clear(hz_posterior *posterior);

#endif
