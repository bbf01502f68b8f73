#include "cores.h"
#include "data_flags.h"

#include <hazfit/residuals.h>
#include <stdint.h>

static const cli_flag flags[] = {{"output", 'o', "FILE", "An HDF5 file (.h5), or CSV", CLI_REQUIRED | CLI_OWN}, {0}};

static hz_status run(const cli_call *call) {
    hz_fit *fit = NULL;
    hz_data *data = NULL;
    hz_status status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK) status = cli_open_files(call, call->operands + 1, call->operand_count - 1, &data);
    if (status == HZ_OK)
        status = hz_write_residuals(call->context, fit, data, call->options, hz_options_get(call->own, "output"));
    hz_data_free(data);
    hz_fit_free(fit);
    return status;
}

const cli_command residuals_command = {
    .name = "residuals",
    .summary = "Each subject's observed minus expected events, transition by transition",
    .usage = "FIT.h5 DATA... -o OUT.csv|OUT.h5 [OPTIONS]",
    .description = "DATA is the fit's own data. Writes a row for each subject of the fit, in the order of DATA: `id`\n"
                   "and, for each transition, the derivative of the subject's log-likelihood in its linear predictor.\n"
                   "With exact times that is the martingale residual. Without data.id, `id` is the row's number.",
    .example = "hazfit residuals fit.h5 cohort.csv -o residuals.csv",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
