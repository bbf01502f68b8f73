/* The identifiers of a rank's subjects, which only a reloaded cohort keeps. Without data.id, a subject's identifier is
 * its row, counted from 1. */
#ifndef HZ_COHORT_FITTED_SUBJECT_IDS_H
#define HZ_COHORT_FITTED_SUBJECT_IDS_H

#include "cohort/input/identifiers.h"

typedef struct hz_subject_ids {
    int64_t first; /* the hz_subject_number of the first text */
    size_t width;  /* of each text, which is padded with at least one zero; the same on every rank */
    char *texts;
} hz_subject_ids;

/* `number` is an hz_subject_number in this rank's blocks. */
static inline const char *hz_subject_id(const hz_subject_ids *ids, int64_t number) {
    return ids->texts + (size_t)(number - ids->first) * ids->width;
}

/* These two take an input whose blocks are all released. This one is for one row a subject. */
hz_status hz_keep_row_ids(hz_context *context, const hz_input *input, hz_subject_ids *ids);

/* For several rows a subject: each identifier goes to the rank that has the subject's block. */
hz_status hz_keep_subject_ids(hz_context *context, const hz_input *input, const hz_subject_numbers *numbering,
                              hz_subject_ids *ids);

#endif
