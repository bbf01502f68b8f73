#include "cores.h"
#include "data_flags.h"

#include <hazfit/select.h>
#include <stdint.h>

static const cli_flag flags[] = {
    {"model", 'm', "MODEL", "The model file, whose own terms are not penalized", CLI_REQUIRED | CLI_OWN},
    {"candidates", 0, "PATTERN", "The columns to select from, as a shell pattern in quotes; may be repeated",
     CLI_REQUIRED | CLI_REPEATABLE},
    {"output", 'o', "PATH.h5", "The file to write, for 'hazfit summary' and 'hazfit report'", CLI_REQUIRED},
    {"on", 0, "'FROM -> TO'", "A transition that gets the candidates (default: all); may be repeated", CLI_REPEATABLE},
    {"alpha", 0, "A", "From 0 for ridge regression to 1 for the lasso (default: 1)", 0},
    {"lambda", 0, "LOW:HIGH:COUNT", "Log-spaced penalties, or one number (default: 50, from where selection begins)",
     0},
    {"folds", 0, "K", "Folds of subjects, or of data.cluster; 0 for no cross-validation (default: 10)", 0},
    {"seed", 0, "S", "Seed of the folds (default: 1)", 0},
    {"write-model", 0, "FILE", "Write the model file with the selected columns", 0},
    {"chosen", 0, "RULE", "The lambda of that model: best (default) or one-se", 0},
    {"groups", 0, "G", "Groups of ranks that fit folds at once (default: as many as memory allows)", 0},
    {"where", 0, "COLUMN=VALUE", "Select in a subgroup; may be repeated", CLI_REPEATABLE},
    {"drop-invalid", 0, NULL, "Leave out and count invalid rows, instead of stopping", 0},
    {0}};

static hz_status run(const cli_call *call) {
    hz_model *model = NULL;
    hz_data *data = NULL;
    hz_selection *selection = NULL;
    char *summary = NULL;
    hz_status status = hz_model_load(call->context, hz_options_get(call->own, "model"), &model);
    if (status == HZ_OK) status = cli_open_data(call, &data);
    if (status == HZ_OK) status = hz_select(call->context, model, data, call->options, &selection);
    if (status == HZ_OK) status = hz_selection_summary(call->context, selection, NULL, &summary);
    if (status == HZ_OK) cli_print(call, summary);
    hz_selection_free(selection);
    hz_data_free(data);
    hz_model_free(model);
    return status;
}

const cli_command select_command = {
    .name = "select",
    .summary = "Select among thousands of columns by the lasso or the elastic net",
    .usage = "DATA... -m MODEL --candidates PATTERN -o PATH.h5 [OPTIONS]",
    .description = "Adds every column that matches the pattern to each transition, and for each lambda minimizes\n"
                   "-loglik / subjects + lambda * sum of (alpha |b| + (1 - alpha) b^2 / 2), with b on columns scaled\n"
                   "to variance 1, as glmnet does. Cross-validation finds the best lambda, and the largest within one\n"
                   "standard error of it. A refit of the chosen model has intervals that ignore the selection.",
    .example = "hazfit select cohort.csv -m model.yaml --candidates 'protein_*' -o path.h5 --write-model chosen.yaml",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
