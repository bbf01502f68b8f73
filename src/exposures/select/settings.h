/* What a selection is asked to do. */
#ifndef HZ_EXPOSURES_SELECT_SETTINGS_H
#define HZ_EXPOSURES_SELECT_SETTINGS_H

#include "fit/evaluator/evaluator.h"

typedef struct hz_select_settings {
    hz_names patterns;
    size_t transitions[HZ_MAX_TRANSITIONS], transition_count; /* those that get candidates, ascending */
    double alpha;
    double lowest, highest; /* of the lambdas; NaN: from the data */
    size_t lambda_count;
    int64_t folds, seed;
    int64_t groups; /* 0: as many as memory allows */
    hz_cohort_options cohort;
    hz_evaluator_options evaluator;
} hz_select_settings;

/* Reads "candidates", "on", "alpha", "lambda", "folds", "seed", "groups", and the options of the cohort and of the
 * evaluator. Clear the settings even after a failure. */
hz_status hz_select_settings_read(hz_context *context, const hz_model *model, const hz_options *options,
                                  hz_select_settings *settings);
void hz_select_settings_clear(hz_select_settings *settings);

#endif
