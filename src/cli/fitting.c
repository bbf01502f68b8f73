#include "fitting.h"

#include "data_flags.h"

#include <hazfit/check.h>
#include <hazfit/report.h>

const cli_flag cli_fitting_flags[] = {
    {"model", 'm', "MODEL", "The model file", CLI_REQUIRED | CLI_OWN},
    {"output", 'o', "FIT.h5", "The result file to write", CLI_REQUIRED},
    {"where", 0, "COLUMN=VALUE", "Fit a subgroup; may be repeated", CLI_REPEATABLE},
    {"drop-invalid", 0, NULL, "Leave out and count invalid rows, instead of stopping", 0},
    {"max-iter", 0, "N", "Most iterations; 0 evaluates the model at its initial values", 0},
    {"checkpoint", 0, "FILE", "Save progress here, and resume from it; SIGUSR1 or SIGTERM saves and exits 75", 0},
    {"engine", 0, "NAME", "The engine: auto, or general even where a faster one would do", 0},
    {"solver", 0, "NAME", "The linear algebra: auto, arrow, lapack or scalapack", 0},
    {"isa", 0, "NAME", "Force the instruction set: avx512, avx2, neon or portable", 0},
    {"dry-run", 0, NULL, "Only check the options and the model file; no data are read", CLI_OWN},
    {0}};

hz_status cli_fit(const cli_call *call, cli_fit_function *fit_function) {
    hz_model *model = NULL;
    hz_data *data = NULL;
    hz_fit *fit = NULL;
    if (hz_options_get(call->options, "checkpoint")) cli_catch_signals(call);
    hz_status status = hz_model_load(call->context, hz_options_get(call->own, "model"), &model);
    if (status == HZ_OK) status = cli_open_data(call, &data);
    if (status == HZ_OK)
        status = hz_options_get(call->own, "dry-run")
                     ? hz_fit_check(call->context, call->options, fit_function == hz_fit_sweep)
                     : fit_function(call->context, model, data, call->options, &fit);
    if (fit) {
        char *summary = NULL;
        hz_status summarized = hz_fit_summary(call->context, fit, NULL, &summary);
        cli_print(call, summary);
        if (summarized != HZ_OK) status = summarized;
    }
    hz_fit_free(fit);
    hz_data_free(data);
    hz_model_free(model);
    return status;
}
