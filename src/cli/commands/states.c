#include "cores.h"
#include "data_flags.h"
#include "subject_table.h"

#include <hazfit/states.h>
#include <stdint.h>

static hz_status run(const cli_call *call) {
    return cli_write_subject_table(call, hz_write_states);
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
    .flags = {cli_subject_table_flags, cli_data_flags, cli_cores_flags},
    .run = run};
