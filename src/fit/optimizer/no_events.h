/* Holding the multipliers that have no finite estimate, so that the other parameters can converge. */
#ifndef HZ_FIT_OPTIMIZER_NO_EVENTS_H
#define HZ_FIT_OPTIMIZER_NO_EVENTS_H

#include "fit/optimizer/fitter.h"

/* Marks them HZ_NO_EVENTS. One without events is made negligible. A level about which the data say nothing, because
 * nobody in it is at risk or its few subjects fit any large value, stays where it is. `settled` says that the rest of
 * the model is near its maximum. Returns whether any was newly held; the fitter then needs hz_fitter_refresh. */
bool hz_hold_eventless(hz_fitter *fitter, bool settled);

#endif
