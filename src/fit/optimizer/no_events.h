/* Holding the multipliers that have no finite estimate, so that the other parameters can converge. */
#ifndef HZ_FIT_OPTIMIZER_NO_EVENTS_H
#define HZ_FIT_OPTIMIZER_NO_EVENTS_H

#include "fit/optimizer/fitter.h"

/* Marks them HZ_NO_EVENTS. One without events is made negligible. A level about which the data say nothing, because
 * nobody in it is at risk or its few subjects fit any large value, stays where it is. `settled` says that the rest of
 * the model is near its maximum. `held` says whether any was newly held; the fitter has then moved, and its step is out
 * of date. */
hz_status hz_hold_eventless(hz_fitter *fitter, bool settled, bool *held);

#endif
