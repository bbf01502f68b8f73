#include "cohort/builder.h"

#include <stdarg.h>
#include <stdio.h>

hz_status hz_refuse_or_list(hz_cohort_builder *builder, const char *format, ...) {
    hz_error *error = &builder->context->error;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    if (!builder->options->problems) return HZ_BAD_INPUT;
    return hz_agree_allocated(builder->context, hz_names_add(builder->options->problems, error->message));
}

hz_status hz_refuse_constant(hz_cohort_builder *builder, const char *covariate, const char *value) {
    return hz_refuse_or_list(builder,
                             "%s: covariate %s is constant (always %s%s), so its effect cannot be estimated. Remove it "
                             "from the model.",
                             hz_builder_data_name(builder), covariate, value,
                             builder->options->where.count > 0 ? " within --where" : "");
}

const char *hz_builder_data_name(const hz_cohort_builder *builder) {
    const hz_names *files = &builder->input.table->files;
    return files->count == 1 ? files->items[0] : "the data";
}
