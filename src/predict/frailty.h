/* The frailties over which a prediction is averaged: one, or the nodes of a Gauss-Hermite rule. */
#ifndef HZ_PREDICT_FRAILTY_H
#define HZ_PREDICT_FRAILTY_H

#include "fit/result.h"
#include "model/frailty.h"

typedef struct hz_frailty_mixture {
    size_t count;
    double z[HZ_MOST_FRAILTY_NODES], shares[HZ_MOST_FRAILTY_NODES]; /* in standard deviations; they add up to 1 */
} hz_frailty_mixture;

/* Reads the option "frailty". `fit` may be NULL, to check it only. Not collective. */
hz_status hz_frailty_mixture_read(hz_context *context, const hz_model *model, const hz_fit *fit,
                                  const hz_options *options, hz_frailty_mixture *mixture);

static inline bool hz_is_median_frailty(const hz_frailty_mixture *mixture) {
    return mixture->count == 1 && mixture->z[0] == 0;
}

#endif
