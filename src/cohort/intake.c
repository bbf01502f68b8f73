#include "cohort/intake.h"

#include <stdarg.h>
#include <stdio.h>

hz_status hz_intake_object(hz_intake *intake, const char *format, ...) {
    hz_error *error = &intake->context->error;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    if (!intake->options->problems) return HZ_BAD_INPUT;
    return hz_agree_allocated(intake->context, hz_names_add(intake->options->problems, error->message));
}

hz_status hz_object_to_constant(hz_intake *intake, const char *covariate, const char *value) {
    return hz_intake_object(intake,
                            "%s: covariate %s is constant (always %s%s), so its effect cannot be estimated. Remove it "
                            "from the model.",
                            hz_intake_data_name(intake), covariate, value,
                            intake->options->where.count > 0 ? " within --where" : "");
}

const char *hz_intake_data_name(const hz_intake *intake) {
    const hz_names *files = &intake->source.table->files;
    return files->count == 1 ? files->items[0] : "the data";
}

void hz_widen_range(const double *values, size_t count, double *low, double *high) {
    double least = *low, most = *high;
    for (size_t index = 0; index < count; index++) {
        /* New extremes are rare, so a branch is faster than a chain of minima. */
        if (values[index] >= least && values[index] <= most) continue;
        if (values[index] < least) least = values[index];
        if (values[index] > most) most = values[index];
    }
    *low = least;
    *high = most;
}
