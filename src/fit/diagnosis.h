/* Telling the user what went wrong, and with which parameters. */
#ifndef HZ_FIT_DIAGNOSIS_H
#define HZ_FIT_DIAGNOSIS_H

#include "fit/optimizer/newton.h"

/* At a maximum: whether the data determine every free parameter. Rounding can make a ridge look like a peak. */
bool hz_is_identified(hz_fitter *fitter);

/* Why a fit with this outcome is no estimate; HZ_AT_MAXIMUM stands for one that is not identified. A new string, or
 * NULL. Overwrites the fitter's step. */
char *hz_explain_termination(hz_fitter *fitter, hz_termination termination);

#endif
