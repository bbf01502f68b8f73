#include "command.h"

#include <hazfit/report.h>

static hz_status run(const cli_call *call) {
    hz_fit *fit = NULL;
    char *text = NULL;
    hz_status status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK) status = hz_fit_summary(call->context, fit, call->options, &text);
    if (status == HZ_OK) cli_print(call, text);
    hz_fit_free(fit);
    return status;
}

static const cli_flag flags[] = {{"json", 0, NULL, "Print JSON, with every digit and every level", 0}, {0}};

const cli_command summary_command = {
    .name = "summary",
    .summary = "Print the estimates and tests of a fit",
    .usage = "FIT.h5 [--json]",
    .description = "Prints hazard ratios with 95% intervals and Wald tests, the baselines, the scores, who was left\n"
                   "out and, for a sweep, how much the hazard ratios depend on kappa.",
    .example = "hazfit summary fit.h5 --json > fit.json",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = {flags},
    .run = run};
