/* Baseline intensities of every family, as functions of their working parameters (model/layout.h). */
#ifndef HZ_BASELINE_BASELINE_H
#define HZ_BASELINE_BASELINE_H

#include "baseline/bspline.h"
#include "model/layout.h"

/* An intensity at one time, with its derivatives in the parameters first to first + count - 1; the others are zero. */
typedef struct hz_baseline_point {
    double value;
    size_t first, count;
    double gradient[HZ_CUBIC], hessian[HZ_CUBIC][HZ_CUBIC];
} hz_baseline_point;

double hz_baseline_value(const hz_baseline *baseline, const double *parameters, double time);
hz_baseline_point hz_baseline_derivatives(const hz_baseline *baseline, const double *parameters, double time);

/* The integral of the intensity; `to` may be infinite for the families without splines. */
double hz_baseline_cumulative(const hz_baseline *baseline, const double *parameters, double from, double to);

/* The times for which the intensity is defined. */
void hz_baseline_domain(const hz_baseline *baseline, double *first, double *last);

/* Parameters that come close to exp(log_level + slope * (t - baseline->centre)). */
void hz_baseline_approximate(const hz_baseline *baseline, double log_level, double slope, double *parameters);

/* Multiplies the intensity by exp(shift). `derivative` (may be NULL) receives d parameters / d shift. */
void hz_baseline_shift(const hz_baseline *baseline, double shift, double *parameters, double *derivative);

/* Working parameters to those of the model file. `jacobian` (may be NULL) is size x size: row i holds the derivatives
 * of reported parameter i. */
void hz_baseline_to_reported(const hz_baseline *baseline, const double *working, double *reported, double *jacobian);
/* The inverse; false if `reported` is outside the family's range. */
bool hz_baseline_from_reported(const hz_baseline *baseline, const double *reported, double *working);

/* For the two spline families: the size x size matrix R for which p'Rp is the integral of the squared second
 * derivative of the intensity (spline) or of its logarithm (log_spline). */
void hz_baseline_roughness(const hz_baseline *baseline, double *matrix);

#endif
