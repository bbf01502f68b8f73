/* The last part of the search for kappa under lcv: a compass search (Kolda, Lewis and Torczon 2003) on refitted models.
 * The quadratic model misses how the information changes with the fit, which matters in a small cohort, where refits
 * are also cheap. */
#ifndef HZ_FIT_SMOOTHING_COMPASS_SEARCH_H
#define HZ_FIT_SMOOTHING_COMPASS_SEARCH_H

#include "fit/optimizer/newton.h"

/* From a maximum, refits at neighbouring kappas for as long as a fixed amount of work allows. Leaves the fitter at the
 * best of them, which hz_newton_run has yet to confirm. */
hz_status hz_compass_search(hz_fitter *fitter);

/* The work is counted in subjects, not in seconds, so that the result does not depend on the machine. */
int64_t hz_compass_search_passes(const hz_problem *problem);

#endif
