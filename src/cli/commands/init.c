#include "data_flags.h"

#include <hazfit/check.h>
#include <stdint.h>

static hz_status run(const cli_call *call) {
    hz_data *data = NULL;
    char *text = NULL;
    hz_status status = cli_open_data(call, &data);
    if (status == HZ_OK) status = hz_suggest_model(call->context, data, call->options, &text);
    cli_print(call, text);
    hz_data_free(data);
    return status;
}

const cli_command init_command = {
    .name = "init",
    .summary = "Print a commented model file to start from",
    .usage = "DATA... [OPTIONS]",
    .description = "Lists the columns, and guesses from their names which hold entry, illness and death, or visits\n"
                   "and states. Read the guesses, add covariates, and then run 'hazfit check'.",
    .example = "hazfit init cohort.csv > model.yaml",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {cli_data_flags},
    .run = run};
