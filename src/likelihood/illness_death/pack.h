/* A block rearranged for the vector lanes. A subject's pattern is its case of equation (3) together with d. Subjects
 * are sorted by pattern and span, and cut into SIMD batches of one pattern, one subject to a lane. The last batch of
 * a pattern repeats its last subject in the spare lanes.
 *
 * Batches whose windows have the same cover are summed together (queue.h). Long windows are too various to meet their
 * like, so a cover is a window rounded outwards to a multiple of two or four spans. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_PACK_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_PACK_H

#include "likelihood/illness_death/record.h"

/* A batch's header: these numbers, of which the last four are the spans of its window and of its cover. Then for e, R
 * and T in turn a count of spans and the distinct spans in which the lanes have that time. */
enum {
    HEADER_ONSET,
    HEADER_DEAD,
    HEADER_SUBJECTS,
    HEADER_FIRST_SPAN,
    HEADER_LAST_SPAN,
    HEADER_FIRST_COVERED,
    HEADER_LAST_COVERED,
    HEADER_SPAN_LISTS
};

typedef struct hz_packed_block {
    size_t batches;
    bool weighted;
    const double *values; /* by batch: a vector for each time, each design column, and the weights if any */
    const uint16_t *header;
    const uint16_t *subjects; /* by batch and lane: the place in the block */
} hz_packed_block;

/* One allocation; NULL when memory runs out. Every record must fit a pattern. */
hz_packed_block *hz_pack_records(const hz_kernel_model *model, const hz_block *block, size_t lanes);

#endif
