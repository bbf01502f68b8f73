#include "cores.h"
#include "data_flags.h"

#include <hazfit/states.h>
#include <stdint.h>

static const cli_flag flags[] = {{"output", 'o', "FILE", "An HDF5 file (.h5), or CSV", CLI_REQUIRED | CLI_OWN}, {0}};

static hz_status run(const cli_call *call) {
    hz_fit *fit = NULL;
    hz_data *data = NULL;
    hz_status status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK) status = cli_open_files(call, call->operands + 1, call->operand_count - 1, &data);
    if (status == HZ_OK)
        status = hz_write_states(call->context, fit, data, call->options, hz_options_get(call->own, "output"));
    hz_data_free(data);
    hz_fit_free(fit);
    return status;
}

const cli_command states_command = {
    .name = "states",
    .summary = "Each subject's probable true states, given the whole record",
    .usage = "FIT.h5 DATA... -o OUT.csv|OUT.h5 [OPTIONS]",
    .description = "DATA is the fit's own data. Writes id, time, p_STATE for each state, and path: the state on the\n"
                   "likeliest path. There is a row for each visit; with data.events or data.episodes, for entry and\n"
                   "just before exit, where p_ill of someone who died undiagnosed is the chance of having died ill.",
    .example = "hazfit states fit.h5 cohort.csv -o states.csv",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
