/* What goodness of fit keeps of each subject of a block while the engine's posterior counts come in, for the counts
 * that are not entries into states:
 *
 * - The cases that visits missed: the entries N into a state by subjects whose records never show it.
 * - With data.first_state_at, the states at entry. Their probability is the net flow into each before entry: given the
 *   whole record it is observed, and given survival to entry alone it is expected.
 * - With misclassification, the recorded states. A visit at which the true state is s with posterior probability p_s
 *   is expected to record j with probability sum of p_s q_sj. */
#ifndef HZ_FIT_GOODNESS_SUBJECT_COUNTS_H
#define HZ_FIT_GOODNESS_SUBJECT_COUNTS_H

#include "cohort/record.h"
#include "fit/goodness/event_kinds.h"
#include "likelihood/engine.h"

/* Weighted sums over a block's subjects, by kind. */
typedef struct hz_missed_cases {
    double all[HZ_MAX_KINDS], absorbed[HZ_MAX_KINDS]; /* the latter of those whose records end so */
} hz_missed_cases;

/* The kinds of case that a subject's record does not show. */
hz_kinds hz_unshown_cases(const hz_event_kinds *kinds, const hz_model *model, const hz_adjacency *graph,
                          const hz_block *block, size_t subject);

/* Adds `cases` for each kind in `missed`. */
void hz_add_missed_cases(hz_missed_cases *sums, const hz_model *model, const hz_block *block, size_t subject,
                         hz_kinds missed, double cases);

/* For one visit, by state: whether it was recorded, and the probability of that under the error matrix. A code for
 * several states is shared among them. */
void hz_count_recorded_states(const double *matrix, size_t count, hz_states recorded, const double *posterior,
                              double *observed, double *expected);

#endif
