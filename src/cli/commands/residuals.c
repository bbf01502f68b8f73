#include "cores.h"
#include "data_flags.h"
#include "subject_table.h"

#include <hazfit/residuals.h>
#include <stdint.h>

static hz_status run(const cli_call *call) {
    return cli_write_subject_table(call, hz_write_residuals);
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
    .flags = {cli_subject_table_flags, cli_data_flags, cli_cores_flags},
    .run = run};
