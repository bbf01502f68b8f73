/* What `fit` and `sweep` share. */
#ifndef HZ_CLI_FITTING_H
#define HZ_CLI_FITTING_H

#include "command.h"

#include <hazfit/fit.h>

extern const cli_flag cli_fitting_flags[];

typedef hz_status cli_fit_function(hz_context *context, const hz_model *model, const hz_data *data,
                                   const hz_options *options, hz_fit **fit);

/* Fits the operands and prints the summary. */
hz_status cli_fit(const cli_call *call, cli_fit_function *fit_function);

#endif
