/* Iterates over the kept subjects of this rank, or a systematic sample of them that does not depend on the ranks, and
 * leaves a direct path of each in the builder's path finder. */
#ifndef HZ_COHORT_RANGES_PATH_ITERATOR_H
#define HZ_COHORT_RANGES_PATH_ITERATOR_H

#include "cohort/builder.h"

/* Starts with only `builder`, `stride` and perhaps `transitions` set. */
typedef struct hz_path_iterator {
    hz_cohort_builder *builder;
    int64_t stride;                /* one subject in so many */
    hz_transition_set transitions; /* unless empty, subjects with none of these on a direct path are passed over */
    size_t raw, passed;
    bool failed; /* memory ran out */

    hz_record record;
    double weight;
} hz_path_iterator;

bool hz_path_iterator_next(hz_path_iterator *paths);

#endif
