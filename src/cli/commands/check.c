#include "cores.h"
#include "data_flags.h"

#include <hazfit/check.h>
#include <stdint.h>

static const cli_flag flags[] = {
    {"model", 'm', "MODEL", "The model file", CLI_REQUIRED | CLI_OWN},
    {"where", 0, "COLUMN=VALUE", "Look at this subgroup only; may be repeated", CLI_REPEATABLE},
    {"drop-invalid", 0, NULL, "Leave invalid subjects out, as the fit would with this flag", 0},
    {"engine", 0, "auto|general", "The engine to time (default: auto)", 0},
    {0}};

static hz_status run(const cli_call *call) {
    hz_model *model = NULL;
    hz_data *data = NULL;
    char *text = NULL;
    hz_status status = hz_model_load(call->context, hz_options_get(call->own, "model"), &model);
    if (status == HZ_OK) status = cli_open_data(call, &data);
    if (status == HZ_OK) status = hz_check(call->context, model, data, call->options, &text);
    cli_print(call, text);
    hz_data_free(data);
    hz_model_free(model);
    return status;
}

const cli_command check_command = {
    .name = "check",
    .summary = "Describe the data as a model reads them, and list their problems",
    .usage = "DATA... -m MODEL [OPTIONS]",
    .description = "Prints what was detected in the files, who is left out, counts by observation pattern and by\n"
                   "transition, person-years, every problem that would stop a fit, and the ranks, memory and wall\n"
                   "time to ask for. Nothing is fitted. The exit status is 2 if there is a problem.",
    .example = "hazfit check cohort.csv -m model.yaml",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
