/* Starting values from crude counts. */
#ifndef HZ_FIT_OPTIMIZER_START_H
#define HZ_FIT_OPTIMIZER_START_H

#include "cohort/cohort.h"

/* Working parameters for baselines that are log-linear in time, log ratios from observed over expected counts, and
 * covariates without effect. */
void hz_crude_start(const hz_cohort *cohort, double *parameters);

#endif
