/* Pointwise Bayesian bands of intensities (Joly et al. 2002, section 3.6). Collective, and silent. */
#ifndef HZ_PREDICT_INTERVALS_BANDS_H
#define HZ_PREDICT_INTERVALS_BANDS_H

#include "fit/result.h"
#include "predict/forward/intensity_matrix.h"

/* The bounds are NaN where the fit has no covariance. */
typedef struct hz_interval {
    double estimate, lower, upper;
} hz_interval;

/* For a complete profile. Without `durations`, the times are on the baseline's own clock: the duration is 0, or under
 * `clock: reset` the time is the data's typical one. */
hz_status hz_profile_band(hz_context *context, const hz_fit *fit, size_t transition, const double *profile,
                          double level, const double *times, const double *durations, size_t count, hz_interval *band);

#endif
