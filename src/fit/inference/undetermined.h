/* Coefficients that have a maximum, but on a ridge so flat that their value means nothing. */
#ifndef HZ_FIT_INFERENCE_UNDETERMINED_H
#define HZ_FIT_INFERENCE_UNDETERMINED_H

#include "fit/optimizer/fitter.h"

/* Marks HZ_NO_EVENTS in `states`, with a warning, each unpenalized coefficient whose 95% interval holds both a hazard
 * ratio of 1 and one beyond HZ_ABSURD_LOG_RATIO. Ratios are between the two values of a level or a binary column, and
 * otherwise per standard deviation. `inverse` is that of the penalized information, in working parameters. */
void hz_mark_undetermined(const hz_fitter *fitter, const hz_matrix *inverse, uint8_t *states);

#endif
