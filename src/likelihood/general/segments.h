/* A Markov likelihood factorizes wherever the state is known, so records are cut there into segments. A segment
 * starts in a known state and is conditional on it, which for a subject's first segment is the correction for
 * delayed entry (left truncation). A record that may be wrong cuts nothing, unless only one true state can be behind
 * it. Segments that differ only in their times, their covariates and such records have the same pattern, and are
 * evaluated together in a SIMD batch, one in each lane. */
#ifndef HZ_LIKELIHOOD_GENERAL_SEGMENTS_H
#define HZ_LIKELIHOOD_GENERAL_SEGMENTS_H

#include "cohort/block.h"
#include "likelihood/general/graph.h"

/* The sets of an hz_observation, in the graph's numbering. */
typedef struct hz_stretch {
    hz_states during, origins, states;
    bool emits; /* it ends in a record that may be wrong */
} hz_stretch;

/* Spare lanes repeat the last segment. */
typedef struct hz_segment_batch {
    uint32_t count; /* of lanes in use */
    uint32_t first_state, stretch_count;
    bool from_shares; /* it starts with the shares at entry, in place of `first_state` */
    const hz_stretch *stretches;
    const double *times;          /* [stretch_count + 1][lane]: the start, then the end of each stretch */
    const uint32_t *rows;         /* [stretch][lane] */
    const hz_states *recorded;    /* [stretch][lane], in the model's numbering; NULL without hidden states */
    const uint32_t *subjects;     /* [lane] */
    const uint32_t *observations; /* [lane]: the first of the segment, in the block */
} hz_segment_batch;

/* One allocation, with all that it points to. */
typedef struct hz_segments {
    size_t subjects, batch_count;
    const hz_segment_batch *batches;
    const double *design;  /* [row][column] */
    const double *weights; /* [subject], or NULL */
    const double *entered; /* [observation]: when its segment's first state was; NULL unless the model has clocks */
} hz_segments;

/* NULL for want of memory. */
hz_segments *hz_segments_pack(const hz_graph *graph, const hz_block *block, size_t lanes);

#endif
