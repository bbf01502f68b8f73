/* Looking at data before fitting them. Every rank gets the text, and frees it with hz_string_free. */
#ifndef HAZFIT_CHECK_H
#define HAZFIT_CHECK_H

#include <hazfit/data.h>
#include <hazfit/model.h>
#include <stdbool.h>

HZ_BEGIN_DECLARATIONS

/* What was read, who would be fitted, every problem that would stop a fit, and the resources to ask for. With problems
 * the status is HZ_BAD_INPUT, and `*text` is NULL only if they left nothing to describe. Takes the options "where",
 * "drop-invalid", "engine", "solver" and "isa". */
HZ_API hz_status hz_check(hz_context *context, const hz_model *model, const hz_data *data, const hz_options *options,
                          char **text);

/* A commented model file to start from, guessed from the names and first rows of the columns. It takes no options
 * yet. */
HZ_API hz_status hz_suggest_model(hz_context *context, const hz_data *data, const hz_options *options, char **text);

/* Refuses the values that hz_fit_run, or with `sweep` hz_fit_sweep, would refuse on any data and any machine. */
HZ_API hz_status hz_fit_check(hz_context *context, const hz_options *options, bool sweep);

HZ_END_DECLARATIONS
#endif
