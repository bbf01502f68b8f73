/* The course of a whole fit: growing subsamples, the whole cohort, then the last of the search for kappa. */
#ifndef HZ_FIT_OPTIMIZER_WARM_START_H
#define HZ_FIT_OPTIMIZER_WARM_START_H

#include "fit/optimizer/newton.h"

/* Fits from the starting values, or from the `warm` position if that is not NULL. If the goal's journal holds a
 * position, it goes on from there instead, to the same bits as if it had never stopped. */
hz_status hz_maximize(hz_fitter *fitter, const double *warm, hz_stopping_rule rule, hz_termination *termination);

#endif
