/* Probabilities, expectancies and rates from a fit. */
#ifndef HAZFIT_PREDICT_H
#define HAZFIT_PREDICT_H

#include <hazfit/fit.h>

HZ_BEGIN_DECLARATIONS

typedef struct hz_prediction hz_prediction;

/* Owned by the library, which may add fields at the end. Bounds are NaN without draws. */
typedef struct hz_prediction_row {
    const char *quantity, *start, *target;
    double from, to, estimate, lower, upper;
} hz_prediction_row;

/* Takes the options of `hazfit predict`: "from", "to", "at", "what", "draws", "seed", "level" and the rest. */
HZ_API hz_status hz_predict(hz_context *context, const hz_fit *fit, const hz_options *options,
                            hz_prediction **prediction);
HZ_API size_t hz_prediction_count(const hz_prediction *prediction);
/* NULL past the last row. */
HZ_API const hz_prediction_row *hz_prediction_at(const hz_prediction *prediction, size_t index);
HZ_API void hz_prediction_free(hz_prediction *prediction);

HZ_END_DECLARATIONS
#endif
