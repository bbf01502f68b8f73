/* Whether a likelihood-ratio test between two fits is valid. */
#ifndef HZ_REPORT_NESTING_H
#define HZ_REPORT_NESTING_H

#include "fit/result.h"

size_t hz_estimated_parameters(const hz_fit *fit);

/* NULL if both fits are unpenalized maxima on the same data, and `small` is a special case of `large`. Otherwise the
 * reason, as a phrase. Errs on the side of refusing. */
const char *hz_ratio_test_obstacle(const hz_fit *small, const hz_fit *large);

#endif
