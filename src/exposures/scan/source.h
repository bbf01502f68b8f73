/* Where a scan's variants or exposures come from. They are cut into batches in the order of their file, whatever the
 * number of ranks. In each round, rank r takes the r-th of the next batches. */
#ifndef HZ_EXPOSURES_SCAN_SOURCE_H
#define HZ_EXPOSURES_SCAN_SOURCE_H

#include "exposures/scan/filter.h"
#include "exposures/score/batch.h"

/* What became of the variants that were listed. */
typedef enum hz_outcome { HZ_TESTED, HZ_UNSELECTED, HZ_MULTIALLELIC, HZ_TOO_RARE, HZ_OUTCOMES } hz_outcome;

typedef struct hz_outcomes {
    int64_t counts[HZ_OUTCOMES];
} hz_outcomes;

static inline int64_t hz_outcomes_listed(const hz_outcomes *outcomes) {
    int64_t listed = 0;
    for (size_t i = 0; i < HZ_OUTCOMES; i++) listed += outcomes->counts[i];
    return listed;
}

/* A batch with what its rows of output need. */
typedef struct hz_labelled_batch {
    hz_batch batch;
    hz_outcomes outcomes;
    hz_names labels; /* by variant: its columns before N, with their tabs */
    double *units;   /* by variant: 1 in the batch is this much in the user's units */
} hz_labelled_batch;

typedef struct hz_source_type {
    const char *noun, *header; /* "variants"; the titles of a label's columns */
    const char *too_rare;      /* that outcome in words */
    /* Passes over `batches` of `capacity`, which a checkpoint holds. */
    hz_status (*skip)(void *state, int64_t batches, size_t capacity);
    /* One round. This rank's batch is empty beforehand, and has no outcome afterwards if none was left for it. */
    hz_status (*load)(void *state, hz_labelled_batch *loaded);
    void (*close)(void *state);
} hz_source_type;

/* Starts zeroed. The same on every rank. */
typedef struct hz_scan_source {
    const hz_source_type *type;
    void *state;
    bool hard_calls;
    int64_t count; /* of variants or exposures, selected or not */
    const hz_names *samples, *files;
    const char *sample_path;
    uint64_t fingerprint; /* of the contents and the options that the output depends on; set on the root */
} hz_scan_source;

/* Only the root's filter is used, and it must outlive the source, as must the options. Close a source that has a
 * type, even after a failure. */
hz_status hz_open_genotype_source(hz_context *context, const char *path, const hz_options *options,
                                  hz_scan_filter *filter, hz_scan_source *source);
hz_status hz_open_exposure_source(hz_context *context, const hz_data *table, const hz_model *model,
                                  const hz_options *options, hz_scan_filter *filter, hz_scan_source *source);

#endif
