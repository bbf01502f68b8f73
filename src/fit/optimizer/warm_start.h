/* A whole maximization. A large cohort is fitted on growing subsamples, each a warm start for the next, so that the
 * whole of it needs only a few passes. */
#ifndef HZ_FIT_OPTIMIZER_WARM_START_H
#define HZ_FIT_OPTIMIZER_WARM_START_H

#include "fit/optimizer/newton.h"

/* Fits from the starting values, or from the `warm` iterate if that is not NULL. If the rule's journal holds an
 * iterate, it goes on from there instead, to the same bits as if it had never stopped. */
hz_status hz_maximize(hz_fitter *fitter, const double *warm, hz_stopping_rule rule, hz_termination *termination);

#endif
