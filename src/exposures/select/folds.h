/* The folds of cross-validation. Each cluster, or without clusters each subject, gets a random key from the seed; the
 * distinct keys in order are cut into runs of equal length. */
#ifndef HZ_EXPOSURES_SELECT_FOLDS_H
#define HZ_EXPOSURES_SELECT_FOLDS_H

#include "cohort/cohort.h"

typedef struct hz_folds {
    size_t count;
    uint64_t seed;
    uint64_t *first_keys; /* by fold */
} hz_folds;

/* Refuses more folds than there are subjects or clusters. Free `first_keys` in any case. */
hz_status hz_folds_cut(hz_context *context, const hz_cohort *cohort, size_t count, uint64_t seed, hz_folds *folds);

/* 0 where there are no folds. */
size_t hz_fold_of(const hz_folds *folds, const hz_block *block, size_t subject);

#endif
