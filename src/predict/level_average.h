/* Predictions averaged over the levels of a random effect: each of the fit's levels counts by its share of the
 * subjects, with its shrunken effects. That is direct standardization to the fit's mix of levels, at the profile's
 * covariates. */
#ifndef HZ_PREDICT_LEVEL_AVERAGE_H
#define HZ_PREDICT_LEVEL_AVERAGE_H

#include "predict/intervals/intervals.h"

/* Not collective. Sets `group` to a complete profile; or, where that has HZ_AVERAGE_LEVEL, to its levels. Clear the
 * group even after a failure. */
hz_status hz_group_of_profile(const hz_query *query, const double *profile, hz_weighted_profiles *group,
                              hz_error *error);

#endif
