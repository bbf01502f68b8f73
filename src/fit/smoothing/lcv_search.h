/* Choosing kappas by coordinate ascent of lcv on the quadratic model, without a pass over the data.
 *
 * Kappa lies on a grid: an `offset` of n multiplies it by exp(n / HZ_LOG_KAPPA_STEPS), from a first value that the
 * data's own scale sets. The choice therefore does not depend on the unit of time or on rounding, and seldom lands on
 * the very point where a coefficient meets its bound and lcv jumps. */
#ifndef HZ_FIT_SMOOTHING_LCV_SEARCH_H
#define HZ_FIT_SMOOTHING_LCV_SEARCH_H

#include "fit/optimizer/fitter.h"

enum { HZ_LOG_KAPPA_STEPS = 32 /* in a factor of e */ };

double hz_kappa_at_offset(double kappa, int offset);

/* The offsets that are worth trying. Below `lowest` the penalty does nothing; the curve starts to bend below
 * `straight`, and from `highest` it is a straight line to four digits. */
typedef struct hz_kappa_offsets {
    int lowest, straight, highest;
} hz_kappa_offsets;

hz_kappa_offsets hz_kappa_range(const hz_fitter *fitter, size_t penalty);

/* Improves the automatic kappas. The fitter's step must be undamped, and is so afterwards. */
hz_status hz_lcv_update_kappas(hz_fitter *fitter, bool *changed);

/* By penalty: the offset down to the least kappa that scores about as well as the one in force, or 0 if that was not
 * chosen. The fitter's step must be undamped; its factor is overwritten. */
hz_status hz_plausible_offsets(hz_fitter *fitter, int *offsets);

#endif
