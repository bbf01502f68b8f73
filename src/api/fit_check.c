#include "base/options.h"
#include "cohort/cohort.h"
#include "fit/estimate.h"
#include "fit/sweep/axes.h"

#include <hazfit/check.h>

/* "isa" and the upper limit of "groups" depend on where the job will run, so they are left out. */
static hz_status check_estimate_options(hz_context *context, const hz_options *options, bool sweep) {
    static const char *const portable[] = {"max-iter", "engine", "solver"};
    hz_options *kept = hz_options_create();
    bool allocated = kept != NULL;
    for (size_t i = 0; allocated && i < HZ_COUNT(portable); i++) {
        const char *value = hz_options_get(options, portable[i]);
        allocated = !value || hz_options_set(kept, portable[i], value) == HZ_OK;
    }
    hz_estimate_options estimate = {0};
    hz_status status = hz_agree_allocated(context, allocated);
    if (status == HZ_OK) status = hz_estimate_options_read(context, kept, sweep, &estimate);
    hz_names_clear(&estimate.grid);
    hz_options_free(kept);
    return status;
}

static hz_status check_other_options(const hz_options *options, hz_error *error) {
    int64_t groups;
    HZ_TRY(hz_option_integer(options, "groups", 1, INT32_MAX, &groups, error));
    const char *range;
    for (size_t i = 0; (range = hz_option_nth(options, "kappa", i)); i++) HZ_TRY(hz_axes_check_range(range, error));
    hz_cohort_options cohort = {0};
    hz_status status = hz_cohort_options_read(options, &cohort, error);
    hz_names_clear(&cohort.where);
    return status;
}

hz_status hz_fit_check(hz_context *context, const hz_options *options, bool sweep) {
    HZ_TRY(check_estimate_options(context, options, sweep));
    return hz_agree(context, check_other_options(options, &context->error));
}
