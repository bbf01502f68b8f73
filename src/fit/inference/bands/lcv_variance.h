/* What having chosen the kappas by lcv adds to the covariance: m m' for each, with m the change of the estimate when
 * that kappa is lowered as far as is plausible; and b b' for each `spline` baseline, with b its smoothing bias. */
#ifndef HZ_FIT_INFERENCE_BANDS_LCV_VARIANCE_H
#define HZ_FIT_INFERENCE_BANDS_LCV_VARIANCE_H

#include "fit/optimizer/fitter.h"

/* Adds to `kappa_variance`, [dense_count][dense_count], and sets `offsets` to how far each kappa might be lower. Leaves
 * the fitter's undamped step and its factor as they were. */
hz_status hz_add_lcv_variance(hz_fitter *fitter, int *offsets, double *kappa_variance);

#endif
