/* A block cut into SIMD batches of subjects whose windows lie close together, in time and in duration. The last batch
 * repeats its last subject in the spare lanes. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_PACK_H
#define HZ_LIKELIHOOD_CLOCK_RESET_PACK_H

#include "likelihood/clock_reset/reset_model.h"
#include "likelihood/illness_death/record.h"

/* A batch has a vector for each time of the record, then for its hz_onset_censoring, for d, for the weight and for each
 * design column. */
enum { ONSET_VECTOR = TIMES, DEAD_VECTOR, WEIGHT_VECTOR, COLUMN_VECTORS };

typedef struct hz_reset_block {
    size_t subjects;
    const uint16_t *places; /* by batch and lane: the subject's place in the block */
    double values[];
} hz_reset_block;

/* One allocation; NULL for want of memory. */
hz_reset_block *hz_reset_pack(const hz_reset_model *model, const hz_block *block, size_t lanes);

#endif
