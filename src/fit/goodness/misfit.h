/* The test of observed against expected events, and its warning (docs/methods/tests.md#goodness-of-fit). */
#ifndef HZ_FIT_GOODNESS_MISFIT_H
#define HZ_FIT_GOODNESS_MISFIT_H

#include "fit/goodness/residuals.h"

/* Bands that end at quantiles of the times at which events are seen, each kind counting alike. An early peak so gets
 * narrow bands, however long the follow-up. */
hz_status hz_choose_test_bands(hz_context *context, const hz_cohort *cohort, const hz_event_kinds *kinds,
                               double earliest_entry, hz_bands *bands);

/* Warns of each kind whose counts differ beyond chance over some run of the test's bands. Not collective. */
void hz_warn_of_misfit(hz_context *context, const hz_model *model, const hz_residuals *residuals,
                       const hz_names *names);

#endif
