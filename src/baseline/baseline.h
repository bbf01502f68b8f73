/* A baseline intensity alpha(t) of any family, as a function of its working parameters. */
#ifndef HZ_BASELINE_BASELINE_H
#define HZ_BASELINE_BASELINE_H

#include "baseline/family.h"

static inline hz_knots hz_baseline_knots(const hz_baseline *baseline) {
    return (hz_knots){baseline->knots, baseline->knot_count, baseline->family->continued};
}

double hz_baseline_value(const hz_baseline *baseline, const double *parameters, double time);
hz_baseline_point hz_baseline_derivatives(const hz_baseline *baseline, const double *parameters, double time);

/* The times for which the intensity is defined. Only the family and the knots of `baseline` are read. */
void hz_baseline_domain(const hz_baseline *baseline, double *first, double *last);

/* Parameters that come close to the Gompertz curve exp(log_level + slope * (t - baseline->centre)). */
void hz_baseline_approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters);

/* Multiplies the intensity by exp(shift). `derivative` (may be NULL) receives d parameters / d shift. */
void hz_baseline_shift(const hz_baseline *baseline, double shift, double *parameters, double *derivative);

/* Working parameters to those of the model file. `jacobian` (may be NULL) is size x size: row i holds the derivatives
 * of reported parameter i. */
void hz_baseline_to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian);
/* The inverse; false if `reported` is outside the family's range. */
bool hz_baseline_from_reported(const hz_baseline *baseline, const double *reported, double *working);

/* For a family with a spline: the size x size matrix R of its roughness penalty, kappa p'Rp. */
void hz_baseline_roughness(const hz_baseline *baseline, double *matrix);

#endif
