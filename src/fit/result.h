/* Everything that a result file holds. The same on every rank, but for the share of the covariance. */
#ifndef HZ_FIT_RESULT_H
#define HZ_FIT_RESULT_H

#include "fit/estimate.h"
#include "fit/goodness/goodness.h"

#include <hazfit/fit.h>

typedef struct hz_run {
    char *version, *command, *created; /* of the program that made the fit */
    char *engine, *isa, *solver;
    int64_t ranks;
    double passes;
    double read_seconds, likelihood_seconds, fit_seconds, write_seconds;
} hz_run;

struct hz_fit {
    char *path; /* the file that it was loaded from, or NULL */
    hz_model *model;
    hz_layout *layout;
    hz_census census;
    hz_names where; /* the subgroup, as "COLUMN=VALUE" */
    hz_estimate estimate;
    double *reported, *errors; /* by parameter, in the user's units; an error is NaN where undefined */
    hz_grid grid;
    hz_goodness goodness;
    hz_names warnings;
    hz_run run;
};

/* Fills `reported` and `errors` from the estimate. */
hz_status hz_fit_to_reported_scale(hz_context *context, hz_fit *fit);

/* The fit's own cohort, read again from `data`: see cohort/fitted/reload.h. The fit must outlive it. */
hz_status hz_fit_reload_cohort(hz_context *context, const hz_fit *fit, const hz_data *data, hz_cohort **cohort);

#endif
