/* Starting values from crude counts. */
#ifndef HZ_FIT_OPTIMIZER_START_H
#define HZ_FIT_OPTIMIZER_START_H

#include "cohort/cohort.h"

/* Working parameters for baselines that are log-linear in time, log ratios from observed over expected counts, and
 * covariates without effect. */
void hz_crude_start(const hz_cohort *cohort, double *parameters);

/* The parameter of a `same_as` transition's log ratio; HZ_NONE for a transition with a baseline of its own. */
size_t hz_log_ratio_parameter(const hz_layout *layout, size_t transition);

#endif
