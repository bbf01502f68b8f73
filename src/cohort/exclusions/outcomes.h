/* Whether the subjects left out differ in outcome from those kept, which is how leaving them out biases a fit. */
#ifndef HZ_COHORT_EXCLUSIONS_OUTCOMES_H
#define HZ_COHORT_EXCLUSIONS_OUTCOMES_H

#include "cohort/exclusions/disposition.h"
#include "model/model.h"

/* A subject's outcomes are the events of the events layout, and otherwise the states reached after entry. */
typedef struct hz_outcomes {
    bool known;   /* the rows could be read that far */
    uint32_t had; /* a bit for each */
} hz_outcomes;

typedef enum hz_subject_group {
    HZ_GROUP_KEPT,
    HZ_GROUP_MISSING_COVARIATE,
    HZ_GROUP_MISSING_STATE,
    HZ_GROUP_INVALID,
    HZ_GROUP_COUNT
} hz_subject_group;

enum { HZ_ANY_OUTCOME = HZ_MAX_STATES };

/* Subjects whose outcomes are known, without weights. Starts zeroed. */
typedef struct hz_outcome_counts {
    int64_t subjects[HZ_GROUP_COUNT];
    int64_t had[HZ_GROUP_COUNT][HZ_ANY_OUTCOME + 1];
} hz_outcome_counts;

/* Those outside --where or of weight zero are not counted: the user chose to leave them out. */
void hz_count_outcomes(hz_outcome_counts *counts, hz_disposition disposition, hz_outcomes outcomes, int64_t subjects);

/* Collective: adds up the ranks' counts. */
void hz_total_outcomes(hz_context *context, hz_outcome_counts *counts);

/* If the group differs from those kept, appends the clearest difference, as in "152 of 152 (100%) had event dead,
 * against 689 of 2052 (34%) of those kept", and returns true. */
bool hz_describe_outcome_difference(const hz_outcome_counts *counts, const hz_model *model, hz_subject_group group,
                                    hz_text *text);

/* Fisher's exact test that `had` of `size` and `other_had` of `other_size` are one proportion: twice the smaller tail
 * of the hypergeometric distribution, and at most 1. */
double hz_fisher_p_value(int64_t had, int64_t size, int64_t other_had, int64_t other_size);

#endif
