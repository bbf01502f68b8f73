/* A block rearranged for the vector lanes. Subjects are sorted by pattern and span, and cut into bundles of one pattern
 * that fill a vector; the last bundle of a pattern repeats its last subject. */
#ifndef HZ_ILLNESS_DEATH_PACK_H
#define HZ_ILLNESS_DEATH_PACK_H

#include "likelihood/illness_death/history.h"

/* A bundle's entry in `guide`: these numbers, then for the entry, `right` and the exit in turn a count of spans and the
 * distinct spans in which the lanes have that time. */
enum { GUIDE_ONSET, GUIDE_DEAD, GUIDE_SUBJECTS, GUIDE_FIRST_SPAN, GUIDE_LAST_SPAN, GUIDE_SPAN_LISTS };

typedef struct hz_packed {
    size_t bundles;
    bool weighted;
    const double *values; /* by bundle: a vector for each time, each design column, and the weights if any */
    const uint16_t *guide;
    const uint16_t *subjects; /* by bundle and lane: the place in the block */
} hz_packed;

/* One allocation; NULL when memory runs out. Every record must fit a pattern. */
hz_packed *hz_pack_histories(const hz_plan *plan, const hz_block *block, size_t lanes);

#endif
