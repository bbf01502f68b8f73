/* The parts of a result file, which data-schema/result.yaml specifies. */
#ifndef HZ_STORE_SECTIONS_H
#define HZ_STORE_SECTIONS_H

#include "fit/result.h"
#include "store/archive.h"

/* Both ways: the model and the summary of the data. Reading rebuilds the model and the layout from them. */
void hz_archive_layout(hz_archive *archive, hz_fit *fit);

/* Both ways, after the layout: everything else that a fit holds, but for its covariance and the time spent writing. */
void hz_archive_fit_contents(hz_archive *archive, hz_fit *fit);

/* Part of the last. */
void hz_archive_random_effects(hz_archive *archive, hz_fit *fit);

/* Intensities at the reference covariates with their bands: one curve for each transition in each of its strata. */
enum { HZ_CURVE_POINTS = 101 };
static const double hz_curve_level = 0.95;

typedef struct hz_curves {
    hz_names transitions, strata;
    double *times, *intensities, *lower, *upper; /* [curve][HZ_CURVE_POINTS] */
} hz_curves;

/* Collective. `curves` starts zeroed; clear it even after a failure. */
hz_status hz_curves_compute(hz_context *context, const hz_fit *fit, hz_curves *curves);
void hz_curves_clear(hz_curves *curves);

/* Writing only: tables for other programs, which hazfit can work out again. */
void hz_archive_exported_tables(hz_archive *archive, const hz_fit *fit, hz_curves *curves);

/* On the root: the room that hz_covariances_write needs. */
size_t hz_covariances_bytes(const hz_fit *fit);
/* Collective, but only the root has an archive. Writes the working and the reported matrix, a few rows at a time; or
 * for a large arrow its compact form, and the reported matrix of the dense parameters. */
hz_status hz_covariances_write(hz_context *context, hz_archive *archive, const hz_fit *fit);
/* Reads this rank's share of the working matrix. */
void hz_covariance_read(const hz_context *context, hz_archive *archive, hz_fit *fit);

/* The same three for the compact form. The last returns whether the file has one. */
size_t hz_compact_covariance_bytes(const hz_arrow *arrow);
void hz_compact_covariance_write(hz_archive *archive, const hz_arrow *arrow);
bool hz_compact_covariance_read(const hz_context *context, hz_archive *archive, hz_fit *fit);

#endif
