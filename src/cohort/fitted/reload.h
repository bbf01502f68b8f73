/* A fit's own data, read again into blocks under the fit's layout. */
#ifndef HZ_COHORT_FITTED_RELOAD_H
#define HZ_COHORT_FITTED_RELOAD_H

#include "cohort/cohort.h"
#include "cohort/fitted/visit_times.h"

/* What a result keeps of its cohort. */
typedef struct hz_fitted_cohort {
    hz_layout *layout; /* which the new cohort borrows */
    const hz_census *census;
    const hz_names *where;
    const char *name;            /* of the result, for messages; may be NULL */
    hz_visit_times *visit_times; /* NULL, or where those of this rank's subjects go */
} hz_fitted_cohort;

/* The subjects that were fitted, with their identifiers (subject_ids.h). Any other data are refused: the columns that
 * the model uses must have the same values in the same order, in whatever format. The fit's warnings are not repeated.
 */
hz_status hz_cohort_reload(hz_context *context, const hz_fitted_cohort *fitted, const hz_data *data,
                           hz_cohort **cohort);

#endif
