/* An upper limit for a coefficient theta_j of a spline on the log scale, where its basis function has next to no
 * events.
 *
 * The data then say nothing of how far theta_j could fall, and the normal approximation gives it as much room to rise.
 * But raising it by d turns the m_j events that are expected under its basis function into m_j exp(d), and those cannot
 * pass the Poisson limit for the N_j events under the two functions beside it. At the normal quantile z > 0,
 *
 *     d <= log(1 + [N_j + z sqrt(N_j) + mu(z)] / m_j),
 *
 * where mu(z) is the limit for no events of no_events.h. It applies where m_j < 1. */
#ifndef HZ_PREDICT_INTERVALS_SPARSE_SPLINE_H
#define HZ_PREDICT_INTERVALS_SPARSE_SPLINE_H

#include "fit/result.h"

/* The largest d for working parameter `parameter`; infinite if it has no such limit. */
double hz_largest_rise(const hz_fit *fit, size_t parameter, double z);

#endif
