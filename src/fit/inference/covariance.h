/* The covariance of an estimate: H^-1, with H the penalized information; or under robust variance the Huber-White
 * sandwich H^-1 M H^-1, with M the sum over clusters of the outer products of their scores. */
#ifndef HZ_FIT_INFERENCE_COVARIANCE_H
#define HZ_FIT_INFERENCE_COVARIANCE_H

#include "fit/optimizer/fitter.h"

/* From the fitter's undamped step and its factor, both of which are overwritten. Publishes the covariance of the
 * working parameters. If the estimate has converged, also sets its wider covariance and its tests of curves, and marks
 * its undetermined coefficients. */
hz_status hz_covariance_publish(hz_fitter *fitter, hz_estimate *estimate);

#endif
