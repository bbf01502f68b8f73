/* Puts the subjects in the rows of null_fit.h, in an order that does not depend on the ranks. */
#ifndef HZ_EXPOSURES_SCORE_ROW_ORDER_H
#define HZ_EXPOSURES_SCORE_ROW_ORDER_H

#include "exposures/score/null_fit.h"

/* Sets the counts of rows, each cell's tiles, `samples`, `sample_rows` and the clusters. `places` holds this rank's
 * subjects' samples, as hz_null_fit_create takes them, and is overwritten with their rows. */
hz_status hz_order_rows(hz_context *context, const hz_cohort *cohort, uint32_t *places, hz_null_fit *null);

#endif
