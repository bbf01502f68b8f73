/* Whether a likelihood-ratio test between two fits is valid. */
#ifndef HZ_FIT_INFERENCE_LIKELIHOOD_RATIO_H
#define HZ_FIT_INFERENCE_LIKELIHOOD_RATIO_H

#include "fit/result.h"

size_t hz_estimated_parameters(const hz_fit *fit);

/* NULL if both fits are unpenalized maxima on the same data, and `small` is a special case of `large`. Otherwise the
 * reason, as a phrase. Errs on the side of refusing. */
const char *hz_likelihood_ratio_obstacle(const hz_fit *small, const hz_fit *large);

#endif
