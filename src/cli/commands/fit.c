#include "cores.h"
#include "data_flags.h"
#include "fitting.h"

static hz_status run(const cli_call *call) {
    return cli_fit(call, hz_fit_run);
}

const cli_command fit_command = {
    .name = "fit",
    .summary = "Fit a model by maximum penalized likelihood",
    .usage = "DATA... -m MODEL -o FIT.h5 [OPTIONS]",
    .description = "Fits the model to DATA, writes the result file and prints its summary. Smoothing parameters\n"
                   "that the model file leaves open are chosen by marginal likelihood or by cross-validation.\n"
                   "A fit that does not converge is written too, and the exit status is then 3.",
    .example = "hazfit fit cohort.csv -m model.yaml -o women.h5 --where sex=F --cores all",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {cli_fitting_flags, cli_data_flags, cli_cores_flags},
    .run = run};
