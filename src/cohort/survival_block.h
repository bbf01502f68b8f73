/* With data.first_state_at, a subject's likelihood is
 *     P(the record | the first state at that time) / P(alive at entry | the same).
 * The denominator is the likelihood of a second, short record, which says only that the subject was alive at entry. */
#ifndef HZ_COHORT_SURVIVAL_BLOCK_H
#define HZ_COHORT_SURVIVAL_BLOCK_H

#include "cohort/block.h"

/* The block's subjects with those short records. It borrows most of the block's arrays, and is cleared with
 * hz_derived_block_clear whatever the outcome. False when memory runs out. */
bool hz_survival_block(const hz_model *model, const hz_block *block, hz_block *survival);

/* Likewise, with the whole records, each split at its entry so that what follows entry can be told from what precedes
 * it. */
bool hz_block_split_at_entry(const hz_model *model, const hz_block *block, hz_block *split);

void hz_derived_block_clear(hz_block *block);

#endif
