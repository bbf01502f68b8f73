/* Probabilities, expectancies and rates from a fit. */
#ifndef HAZFIT_PREDICT_H
#define HAZFIT_PREDICT_H

#include <hazfit/fit.h>
#include <stdbool.h>

HZ_BEGIN_DECLARATIONS

/* A table of rows, the same on every rank. It does not refer to the fit. */
typedef struct hz_prediction hz_prediction;

/* Owned by the library, which may add fields at the end. Bounds are NaN without draws. */
typedef struct hz_prediction_row {
    const char *quantity, *start, *target;
    double from, to, estimate, lower, upper;
    const char *profile; /* from hz_predict_profiles; otherwise NULL */
} hz_prediction_row;

/* Takes the options of `hazfit predict`: "from", "to", "within", "at", "versus", "contrast", "what", "start", "since",
 * "draws", "seed", "level", "bands" and "frailty". */
HZ_API hz_status hz_predict(hz_context *context, const hz_fit *fit, const hz_options *options,
                            hz_prediction **prediction);

/* The same for each row of `profiles`, which is named by its column "profile" or by its number. */
HZ_API hz_status hz_predict_profiles(hz_context *context, const hz_fit *fit, const hz_data *profiles,
                                     const hz_options *options, hz_prediction **prediction);

/* The same for the average over the subjects of `cohort`, after "at" has set some covariates for all. */
HZ_API hz_status hz_predict_standardized(hz_context *context, const hz_fit *fit, const hz_data *cohort,
                                         const hz_options *options, hz_prediction **prediction);

/* Writes a row of estimates for each row of `cohort`: as HDF5 if `path` ends in .h5, otherwise as CSV. It takes no
 * options for intervals; "from" may name a column, and "keep" lists columns to copy. */
HZ_API hz_status hz_predict_subjects(hz_context *context, const hz_fit *fit, const hz_data *cohort,
                                     const hz_options *options, const char *path);

/* Before there is a fit: refuses the options that hz_predict, or with `subjects` hz_predict_subjects, would refuse for
 * any fit of `model`. Levels and the range of valid times depend on the data, and are not checked. */
HZ_API hz_status hz_predict_check(hz_context *context, const hz_model *model, const hz_options *options, bool subjects);

HZ_API size_t hz_prediction_count(const hz_prediction *prediction);
/* NULL past the last row. */
HZ_API const hz_prediction_row *hz_prediction_at(const hz_prediction *prediction, size_t index);
/* The table as `hazfit predict` prints it, for hz_string_free; NULL when memory runs out. */
HZ_API char *hz_prediction_csv(const hz_prediction *prediction);
HZ_API void hz_prediction_free(hz_prediction *prediction);

HZ_END_DECLARATIONS
#endif
