#include "command.h"

#include <hazfit/report.h>
#include <hazfit/select.h>

static hz_status summarize_selection(const cli_call *call) {
    hz_selection *selection = NULL;
    char *text = NULL;
    hz_status status = hz_selection_load(call->context, call->operands[0], &selection);
    if (status == HZ_OK) status = hz_selection_summary(call->context, selection, call->options, &text);
    if (status == HZ_OK) cli_print(call, text);
    hz_selection_free(selection);
    return status;
}

static hz_status run(const cli_call *call) {
    const char *against = hz_options_get(call->own, "against");
    if (!against && hz_is_selection_file(call->context, call->operands[0])) return summarize_selection(call);
    hz_fit *fit = NULL, *other = NULL;
    char *text = NULL;
    hz_status status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK && against) status = hz_fit_load(call->context, against, &other);
    if (status == HZ_OK)
        status = against ? hz_fit_compare(call->context, fit, other, call->options, &text)
                         : hz_fit_summary(call->context, fit, call->options, &text);
    if (status == HZ_OK) cli_print(call, text);
    hz_fit_free(other);
    hz_fit_free(fit);
    return status;
}

static const cli_flag flags[] = {
    {"json", 0, NULL, "Print JSON, with every digit and every level", 0},
    {"with-model", 0, NULL, "Add to the JSON the model file, its states and covariates, and the range of time", 0},
    {"covariance", 0, NULL, "Add to the JSON the covariance matrix of the coefficients", 0},
    {"against", 0, "OTHER.h5", "Print only the test between this fit and a nested one", CLI_OWN},
    {"chosen", 0, "RULE", "Of a selection: print only the model file at its best or one-se lambda", 0},
    {0}};

const cli_command summary_command = {
    .name = "summary",
    .summary = "Print the estimates and tests of a fit",
    .usage = "FIT.h5|PATH.h5 [--json] [OPTIONS]",
    .description = "Prints hazard ratios with 95% intervals and Wald tests, the baselines, the scores, who was left\n"
                   "out and, for a sweep, how much the hazard ratios depend on kappa. For the file of\n"
                   "'hazfit select', prints the path and what is selected.",
    .example = "hazfit summary fit.h5 --json > fit.json",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = {flags},
    .run = run};
