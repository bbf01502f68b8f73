/* Asking for the predictions behind a figure. */
#ifndef HZ_REPORT_PREDICTIONS_H
#define HZ_REPORT_PREDICTIONS_H

#include "predict/intervals/bands.h"
#include "report/report.h"

#include <hazfit/predict.h>

/* One profile of one fit. */
typedef struct hz_report_profile {
    const hz_reported_fit *reported;
    const hz_model *model;
    const char *label, *at;
    size_t start; /* the state that most subjects entered in; the first with data.first_state_at */
    bool alone;   /* it is the report's only profile, so that lines are free to stand for states */
} hz_report_profile;

/* Number `index` among the profiles of all fits; false past the last. */
bool hz_report_profile_at(const hz_report *report, size_t index, hz_report_profile *profile);

typedef struct hz_report_request {
    const char *what;
    const double *from, *to;
    size_t from_count, to_count; /* no `to`: the horizon */
    bool intervals;
} hz_report_request;

/* Warnings go on the page instead of the log. So does a refusal, which leaves `*prediction` NULL and is no failure: a
 * fit that allows no predictions still gets its report. */
hz_status hz_report_predict(hz_report *report, const hz_report_profile *profile, hz_report_request request,
                            hz_prediction **prediction);

/* A transition's intensity with its 95% band. A refusal goes on the page likewise, and leaves NaN. */
hz_status hz_report_intensity(hz_report *report, const hz_report_profile *profile, size_t transition,
                              const double *times, size_t count, hz_interval *band);

/* NULL past the last row, or without a prediction. */
const hz_prediction_row *hz_predicted_row(const hz_prediction *prediction, size_t index);

#endif
