/* What each family of baselines supplies; baseline/baseline.h explains the operations. */
#ifndef HZ_BASELINE_FAMILIES_FAMILIES_H
#define HZ_BASELINE_FAMILIES_FAMILIES_H

#include "baseline/baseline.h"

typedef struct hz_family_type {
    double (*value)(const hz_baseline *baseline, const double *parameters, double time);
    hz_baseline_point (*derivatives)(const hz_baseline *baseline, const double *parameters, double time);
    double (*cumulative)(const hz_baseline *baseline, const double *parameters, double from, double to);
    void (*approximate)(const hz_baseline *baseline, double log_level, double slope, double *parameters);
    /* `derivative` and `jacobian` start zeroed, unless they are NULL. */
    void (*shift)(const hz_baseline *baseline, double shift, double *parameters, double *derivative);
    void (*to_reported)(const hz_baseline *baseline, const double *working, double *reported, double *jacobian);
    bool (*from_reported)(const hz_baseline *baseline, const double *reported, double *working);
} hz_family_type;

extern const hz_family_type hz_spline_family, hz_log_spline_family, hz_weibull_family, hz_gompertz_family,
    hz_piecewise_family;

/* Completes an intensity whose `gradient` and `hessian` are so far those of its logarithm. */
hz_baseline_point hz_point_from_log(hz_baseline_point intensity);

/* For families in which every parameter is a log intensity. */
void hz_shift_all(const hz_baseline *baseline, double shift, double *parameters, double *derivative);
/* For families that report their working parameters. */
void hz_report_unchanged(const hz_baseline *baseline, const double *working, double *reported, double *jacobian);

#endif
