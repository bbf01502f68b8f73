/* Where a fitter stands, as a row of numbers: the parameters, their states, then the kappas. Rows are copied, sent
 * between groups and kept in checkpoints. */
#ifndef HZ_FIT_POSITION_H
#define HZ_FIT_POSITION_H

#include "fit/fitter.h"
#include "fit/journal.h"

static inline size_t hz_position_size(const hz_layout *layout) {
    return 2 * layout->parameter_count + layout->penalty_count;
}

void hz_position_get(const hz_fitter *fitter, double *position);
/* The fitter needs hz_fitter_refresh afterwards. */
void hz_position_set(hz_fitter *fitter, const double *position);

/* Notes the position and the progress, and offers the journal for saving. */
hz_status hz_position_save(const hz_fitter *fitter, hz_journal *journal);
/* Sets both as last saved; false if the journal has none. */
bool hz_position_restore(hz_fitter *fitter, const hz_journal *journal);
/* Leaves the journal without them. */
void hz_position_forget(hz_journal *journal);

#endif
