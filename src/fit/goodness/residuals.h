/* Observed and expected events of the sampled subjects, from the engine's posterior counts.
 *
 * Given its record, a subject makes N transitions in a band and meets an integrated intensity E there, in expectation.
 * N - E is the martingale residual given the record, so it has mean zero under the model, whatever the visits. The part
 * of N that the record does not show is taken from both, which leaves what a clinic would count:
 *     observed = N_seen,     expected = E - N_unseen. */
#ifndef HZ_FIT_GOODNESS_RESIDUALS_H
#define HZ_FIT_GOODNESS_RESIDUALS_H

#include "base/isa.h"
#include "base/sum.h"
#include "cohort/cohort.h"
#include "fit/goodness/event_kinds.h"

enum { HZ_MAX_BANDS = 20, HZ_CLUSTER_GROUPS = 64 };

typedef struct hz_bands {
    size_t count;
    double edges[HZ_MAX_BANDS + 1];
} hz_bands;

/* Weighted sums over the subjects for one kind of event. Every member is an hz_sum, so they are totalled as an array.
 */
typedef struct hz_kind_sums {
    hz_sum shown_observed[HZ_MAX_BANDS], shown_expected[HZ_MAX_BANDS]; /* by band of the report */
    hz_sum observed[HZ_MAX_BANDS], expected[HZ_MAX_BANDS];             /* by band of the test */
    /* For b <= a, the products of a subject's residuals in test bands a and b. They have the subject's weight, or its
     * square if that is a sampling weight. */
    hz_sum products[HZ_MAX_BANDS][HZ_MAX_BANDS];
    hz_sum group_residuals[HZ_CLUSTER_GROUPS][HZ_MAX_BANDS]; /* clusters are dealt into groups by their hash */
} hz_kind_sums;

typedef struct hz_residuals {
    hz_event_kinds kinds;
    hz_bands shown;     /* the report's; an event on an edge belongs to the later band */
    hz_bands tested;    /* the test's; it belongs to the earlier band, in which its exposure lies */
    hz_kind_sums *sums; /* by kind */
    hz_sum group_weights[HZ_CLUSTER_GROUPS]; /* zero without clusters */
    hz_sum weight, variance_weight;          /* the totals of the weights of the counts and of the products */
    hz_sum missed[HZ_MAX_KINDS], missed_absorbed[HZ_MAX_KINDS]; /* subject_counts.h */
    int64_t subjects;
} hz_residuals;

/* Given the kinds and both sets of bands, fills the rest, the same on every rank. The caller frees `sums`. */
hz_status hz_residuals_compute(hz_context *context, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                               hz_residuals *residuals);

#endif
