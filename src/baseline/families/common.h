/* Parts that several families' descriptors share. */
#ifndef HZ_BASELINE_FAMILIES_COMMON_H
#define HZ_BASELINE_FAMILIES_COMMON_H

#include "baseline/baseline.h"

/* Completes a point whose `gradient` g and `hessian` H are so far those of log alpha: alpha g and alpha (H + g g'). */
hz_baseline_point hz_point_from_log(hz_baseline_point point);

const char *hz_check_nothing(size_t index, double value);
const char *hz_check_positive(size_t index, double value);

/* For families with a `level` parameter. */
void hz_shift_level(const hz_baseline *baseline, double shift, double *parameters, double *derivative);
/* For families in which every parameter is a log intensity. */
void hz_shift_all(const hz_baseline *baseline, double shift, double *parameters, double *derivative);
/* For splines among those: the straight line at the Greville sites; and the largest parameter on the span. */
void hz_approximate_at_sites(const hz_baseline *baseline, double log_level, double slope, double *parameters);
double hz_largest_on_span(const hz_baseline *baseline, const double *parameters, double from, double to);

/* For families that report their working parameters. */
void hz_to_reported_unchanged(const hz_baseline *baseline, const double *working, double *reported, double *jacobian);
void hz_from_reported_unchanged(const hz_baseline *baseline, const double *reported, double *working);

#endif
