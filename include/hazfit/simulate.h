/* Cohorts drawn from a known truth. */
#ifndef HAZFIT_SIMULATE_H
#define HAZFIT_SIMULATE_H

#include <hazfit/fit.h>
#include <hazfit/model.h>
#include <hazfit/options.h>

HZ_BEGIN_DECLARATIONS

/* Writes a cohort to `path`: HDF5 if it ends in .h5 or .hdf5, otherwise CSV. `design` is "registry", "joly2002",
 * "joly2009" or the path of a model file with initial values. A seed gives the same rows on any number of ranks.
 *
 * Options: "subjects" (required), "seed" (default 1), "truth" (a switch: adds the times that visits hide), "sex"
 * (joly2009: "men" or "women") and "write-model" (a path, for the model file that fits the cohort). */
HZ_API hz_status hz_simulate(hz_context *context, const char *design, const char *path, const hz_options *options);

/* Likewise, a new history under a fitted model for each subject of `cohort`, who keeps their covariates, weight and
 * time of entry. Options: "seed", "truth", "write-model", "follow-up", "visit-gap" and "dropout". */
HZ_API hz_status hz_simulate_fit(hz_context *context, const hz_fit *fit, const hz_data *cohort, const char *path,
                                 const hz_options *options);

HZ_END_DECLARATIONS
#endif
