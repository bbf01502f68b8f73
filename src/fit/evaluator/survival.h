/* Conditioning on being alive at entry: the log-likelihood of a block's short records (cohort/survival_block.h), and
 * its derivatives, are subtracted from those of its records. Any engine serves. */
#ifndef HZ_FIT_EVALUATOR_SURVIVAL_H
#define HZ_FIT_EVALUATOR_SURVIVAL_H

#include "fit/evaluator/state.h"

/* Sets the block's `survival`, if the model has data.first_state_at. */
hz_status hz_pack_survival(hz_evaluator *evaluator, hz_packed_block *block);

/* `evaluation` has just been made of the block's records. Fails only for want of memory. */
hz_status hz_condition_on_survival(hz_evaluator *evaluator, const hz_packed_block *block, hz_evaluation *evaluation);

#endif
