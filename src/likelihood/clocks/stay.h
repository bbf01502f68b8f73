/* The cumulative intensity of one transition while a subject stays in its origin: equation (1). */
#ifndef HZ_LIKELIHOOD_CLOCKS_STAY_H
#define HZ_LIKELIHOOD_CLOCKS_STAY_H

#include "likelihood/clocks/intensity.h"

typedef struct hz_stay {
    double entered, start;
    size_t first, end; /* the observations over whose intervals it lasts, from `start` on */

    /* The posterior probability of the stay, with which minus the derivatives of the cumulative intensity are added to
     * the subject's, and the exposure is counted. 0 asks for the value alone. */
    double probability;
    /* HZ_NONE, or the node of a window at which the stay begins: then minus the first derivatives go to X there. */
    size_t node;
} hz_stay;

#define hz_cumulative_intensity HZ_SIMD_NAME(hz_cumulative_intensity)

/* NaN if it cannot be had. */
double hz_cumulative_intensity(hz_spell_workspace *work, size_t index, const hz_stay *stay);

/* Gives the evaluation's receiver a count of the subject at hand. */
static inline void hz_send_count(const hz_spell_workspace *work, hz_posterior_count count) {
    count.subject = work->subject;
    if (isfinite(count.events + count.exposure))
        work->evaluation->counts->receive(work->evaluation->counts->state, &count);
}

#endif
