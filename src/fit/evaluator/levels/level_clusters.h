/* How the clusters of a robust variance divide the levels of a wide factor. Without clusters each subject is one. */
#ifndef HZ_FIT_EVALUATOR_LEVELS_LEVEL_CLUSTERS_H
#define HZ_FIT_EVALUATOR_LEVELS_LEVEL_CLUSTERS_H

#include "cohort/cohort.h"

/* The same on every rank. */
typedef struct hz_level_clusters {
    double *weights; /* by level: of its subjects */
    /* By level: the sum over the clusters of their squared shares in that weight (Herfindahl's index). It is 1 for a
     * level that lies within one cluster. */
    double *concentrations;
    int64_t spanning; /* the pairs of a cluster and a level that occur, among the clusters with several levels */
} hz_level_clusters;

/* Collective. Clear the result even after a failure. */
hz_status hz_level_clusters_measure(hz_context *context, const hz_cohort *cohort, size_t factor,
                                    hz_level_clusters *found);
void hz_level_clusters_clear(hz_level_clusters *found);

#endif
