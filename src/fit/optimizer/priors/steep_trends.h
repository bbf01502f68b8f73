/* Finding the psplines that need the prior of fit/optimizer/priors/trend_prior.h. */
#ifndef HZ_FIT_OPTIMIZER_PRIORS_STEEP_TRENDS_H
#define HZ_FIT_OPTIMIZER_PRIORS_STEEP_TRENDS_H

#include "fit/optimizer/fitter.h"

/* Gives them the prior, and starts them afresh. If any is `restarted`, the fitter's step is out of date. */
hz_status hz_restrain_trends(hz_fitter *fitter, bool *restarted);

#endif
