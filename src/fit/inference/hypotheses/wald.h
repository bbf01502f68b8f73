/* Wald tests of several parameters at once. */
#ifndef HZ_FIT_INFERENCE_HYPOTHESES_WALD_H
#define HZ_FIT_INFERENCE_HYPOTHESES_WALD_H

#include "fit/inference/effect_curve.h"

/* `statistic` and `p` are NaN where the covariance is absent or singular. */
typedef struct hz_wald {
    double statistic, p;
    size_t degrees;
} hz_wald;

/* That the parameters marked in `tested`, all of them free, are zero. No rank needs more than its share of the
 * covariance. */
hz_status hz_wald_parameters(hz_context *context, const hz_fit *fit, const bool *tested, hz_wald *wald);

/* That a penalized curve is zero or, if `constant`, flat. Approximate, since its degrees of freedom are estimated. */
hz_wald hz_wald_curve(const hz_effect_curve *curve, bool constant);

#endif
