/* The estimates and their covariance, for extended parameters (predict/covariates/profile.h). */
#ifndef HZ_PREDICT_INTERVALS_COVARIANCE_H
#define HZ_PREDICT_INTERVALS_COVARIANCE_H

#include "fit/result.h"

/* A new array, or NULL. */
double *hz_extended_estimates(const hz_fit *fit);

/* A new count x count matrix on every rank, for a fit that has a covariance. It takes the wider covariance where there
 * is one. `indices` list the model's own parameters before any means of wide terms. */
hz_status hz_covariance_select(hz_context *context, const hz_fit *fit, const size_t *indices, size_t count,
                               double **matrix);

/* The same, where the mean of wide term w has weights[w], by level, in place of the levels' shares unless that is NULL.
 */
hz_status hz_covariance_select_weighted(hz_context *context, const hz_fit *fit, const size_t *indices, size_t count,
                                        double *const *weights, double **matrix);

#endif
