/* Finds the fit's subjects among the samples of a source, by identifier. */
#ifndef HZ_EXPOSURES_SCAN_MATCHING_H
#define HZ_EXPOSURES_SCAN_MATCHING_H

#include "exposures/scan/source.h"

/* `*samples` is a new array, as hz_null_fit_create takes it. Says how many matched and how many did not. Refuses a
 * subject that two samples claim, and a source in which there is no subject. */
hz_status hz_match_subjects(hz_context *context, const hz_cohort *cohort, const hz_scan_source *source,
                            uint32_t **samples);

#endif
