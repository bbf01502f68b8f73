/* The table that a prediction hands to the caller. */
#ifndef HZ_PREDICT_PREDICTION_H
#define HZ_PREDICT_PREDICTION_H

#include "predict/intervals/intervals.h"

#include <hazfit/predict.h>

/* Reads the query, which the caller clears in any case, and makes an empty table. */
hz_status hz_prediction_begin(hz_context *context, const hz_fit *fit, const hz_options *options, hz_query *query,
                              hz_prediction **prediction);

/* Appends the query's rows for the profiles of each of its sides. `label` names the profile, or is NULL. */
hz_status hz_prediction_add(hz_context *context, hz_prediction *prediction, const hz_query *query,
                            const hz_weighted_profiles groups[2], const char *label);

/* The same for one profile, in which the query's sides replace what they set. */
hz_status hz_prediction_add_profile(hz_context *context, hz_prediction *prediction, const hz_query *query,
                                    const double *profile, const char *label);

/* With a `status` of HZ_OK gives the warnings; otherwise frees the prediction and leaves NULL. Returns the status. */
hz_status hz_prediction_end(hz_context *context, hz_prediction **prediction, hz_status status);

#endif
