/* The events that a fit expects under each basis function of a spline on the log scale. Adding a to all of a curve's
 * coefficients multiplies it by exp(a), and changes the log-likelihood by about n a - m (exp(a) - 1), for n events
 * observed and m expected. So the sum of row j of the observed information over the curve is m_j, the part of m under
 * basis function j. With interval-censored times it counts the events' worth of information. */
#ifndef HZ_FIT_INFERENCE_EXPECTED_EVENTS_H
#define HZ_FIT_INFERENCE_EXPECTED_EVENTS_H

#include "fit/optimizer/fitter.h"

/* Sets those entries of `expected`, by dense parameter, in units of the dispersion. None is negative. */
void hz_expected_events(hz_fitter *fitter, double *expected);

#endif
