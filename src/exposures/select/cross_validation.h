/* The path on the whole cohort and without each fold, shared among groups of ranks. No path starts from another, so the
 * result does not depend on the groups. */
#ifndef HZ_EXPOSURES_SELECT_CROSS_VALIDATION_H
#define HZ_EXPOSURES_SELECT_CROSS_VALIDATION_H

#include "exposures/select/selection.h"
#include "exposures/select/solver/passes.h"

/* Collective over the world, with each rank's passes those of its group. Fills the selection's points and terms. */
hz_status hz_cross_validate(hz_context *world, hz_select_passes *passes, hz_selection *selection);

#endif
