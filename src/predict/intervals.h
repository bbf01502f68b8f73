/* The estimate and the interval of each row of a query. */
#ifndef HZ_PREDICT_INTERVALS_H
#define HZ_PREDICT_INTERVALS_H

#include "predict/bands.h"
#include "predict/outcomes.h"

/* Those for whom one side of a query is computed. The same on every rank. */
typedef struct hz_mix {
    size_t count;
    double *profiles; /* [count][variable], complete */
    double *weights;  /* their sum is 1 */
    /* NULL for a single profile. For a sample of a cohort, the outcome of each row in the whole cohort. That gives the
     * estimate, and the sample only the proportions by which each draw moves it. */
    hz_outcome *whole;
} hz_mix;

void hz_mix_clear(hz_mix *mix);

/* The weighted mean of each of the outcomes over the mix's profiles. */
void hz_mix_average(const hz_mix *mix, hz_outcomes *outcomes, const double *parameters, hz_outcome *means);

/* Fills results[row], and alive[row] with the larger share of the sides that is alive at the row's `to`. */
hz_status hz_intervals(hz_context *context, const hz_query *query, const hz_mix mixes[2], hz_interval *results,
                       double *alive);

#endif
