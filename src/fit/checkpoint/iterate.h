/* The optimizer's iterate, as a row of numbers: the parameters, their states, the kappas, then the variances of random
 * effects. Rows are copied, sent between groups and kept in checkpoints. */
#ifndef HZ_FIT_CHECKPOINT_ITERATE_H
#define HZ_FIT_CHECKPOINT_ITERATE_H

#include "fit/checkpoint/journal.h"
#include "fit/optimizer/fitter.h"

static inline size_t hz_iterate_size(const hz_layout *layout) {
    return 2 * layout->parameter_count + layout->penalty_count +
           layout->random_effect_count * (sizeof(hz_random_variance) / sizeof(double));
}

void hz_iterate_get(const hz_fitter *fitter, double *iterate);
/* The fitter needs hz_fitter_refresh afterwards. */
void hz_iterate_set(hz_fitter *fitter, const double *iterate);

/* Notes the iterate and the progress, and offers the journal for saving. */
hz_status hz_iterate_save(const hz_fitter *fitter, hz_journal *journal);
/* Sets both as last saved; false if the journal has none. */
bool hz_iterate_restore(hz_fitter *fitter, const hz_journal *journal);
/* Leaves the journal without them. */
void hz_iterate_forget(hz_journal *journal);

#endif
