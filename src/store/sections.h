/* The parts of a result file, which data-schema/result.yaml specifies. */
#ifndef HZ_STORE_SECTIONS_H
#define HZ_STORE_SECTIONS_H

#include "fit/result.h"
#include "store/archive.h"

/* Both ways: the model and the survey. Reading rebuilds the model and the layout from them. */
void hz_archive_layout(hz_archive *archive, hz_fit *fit);

/* Both ways, after the layout: everything else that a fit holds, but for its covariance and the time spent writing. */
void hz_archive_findings(hz_archive *archive, hz_fit *fit);

/* Writing only: tables for other programs, which hazfit can work out again. */
void hz_archive_views(hz_archive *archive, const hz_fit *fit);

/* The name of a baseline's stratum, or "". */
const char *hz_stratum_name(const hz_layout *layout, const hz_stratum_baseline *stratum);

/* The room that hz_covariances_write needs. */
size_t hz_covariances_bytes(const hz_fit *fit);
/* Collective, but only the root has an archive. Writes the working and the reported matrix, a few rows at a time. */
hz_status hz_covariances_write(hz_context *context, hz_archive *archive, const hz_fit *fit);
/* Reads this rank's share of the working matrix. */
void hz_covariance_read(const hz_context *context, hz_archive *archive, hz_fit *fit);

#endif
