/* Who is in a cohort and who was left out, as counts. The same on every rank, and kept in the result. */
#ifndef HZ_COHORT_CENSUS_H
#define HZ_COHORT_CENSUS_H

#include "model/model.h"

typedef struct hz_tally {
    hz_names labels;
    int64_t *counts;
    size_t capacity;
} hz_tally;

bool hz_tally_add(hz_tally *tally, const char *label, int64_t count);
/* Adds up the ranks' tallies, largest count first. */
hz_status hz_tally_total(hz_context *context, hz_tally *tally);

typedef struct hz_census {
    int64_t rows;               /* of the input */
    int64_t subjects;           /* fitted */
    int64_t dropped;            /* for a missing value or an invalid row; not those outside --where */
    double weight, person_time; /* the latter without weights */
    hz_tally excluded;          /* subjects by reason, each once: outside --where, weight zero, missing, each rule */
    hz_tally missing;           /* subjects by column with a missing value */
    hz_tally patterns;          /* subjects by observation pattern */
    hz_tally interpreted;       /* rows, by what was amiss in them and how that was read */
    int64_t entered[HZ_MAX_STATES];
    int64_t seen[HZ_MAX_TRANSITIONS];     /* subjects who certainly made the transition */
    int64_t direct[HZ_MAX_TRANSITIONS];   /* those with it on a direct path (direct_paths.h), `seen` included */
    int64_t possible[HZ_MAX_TRANSITIONS]; /* those who may have, `direct` included */
    hz_names detected;                    /* what the reader found out about the files */
    hz_names files;
    uint64_t checksum; /* of the columns used */
} hz_census;

/* Those fitted and those left out. It is below `rows` where some subject has several rows. */
int64_t hz_census_subjects_read(const hz_census *census);

bool hz_census_copy(hz_census *copy, const hz_census *census);
void hz_census_clear(hz_census *census);

#endif
