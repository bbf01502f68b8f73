/* The course of a whole fit: growing subsamples, the whole cohort, then the last of the search for kappa. */
#ifndef HZ_FIT_COURSE_H
#define HZ_FIT_COURSE_H

#include "fit/newton.h"

/* Fits from the starting values, or from the `warm` position if that is not NULL. If the goal's journal holds a
 * position, it goes on from there instead, to the same bits as if it had never stopped. */
hz_status hz_course_run(hz_fitter *fitter, const double *warm, hz_goal goal, hz_outcome *outcome);

#endif
