/* Visits say little about the speed of a cycle that turns several times between them. A fit may then drive its
 * intensities up, and unless they are constant the cost of a pass rises in proportion. */
#ifndef HZ_FIT_FAST_CYCLES_H
#define HZ_FIT_FAST_CYCLES_H

#include "fit/optimizer/fitter.h"

/* Warns, once, as soon as the fitter's point has such a cycle. */
void hz_warn_of_fast_cycles(hz_fitter *fitter);

#endif
