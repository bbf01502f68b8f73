#include "cores.h"
#include "data_flags.h"

#include <hazfit/simulate.h>
#include <stdint.h>
#include <string.h>

static const cli_flag flags[] = {
    {"subjects", 'n', "N", "How many subjects to draw from a DESIGN", 0},
    {"output", 'o', "FILE", "The cohort: HDF5 if the name ends in .h5, otherwise CSV", CLI_REQUIRED | CLI_OWN},
    {"seed", 0, "S", "A seed gives the same rows on any number of ranks (default: 1)", 0},
    {"truth", 0, NULL, "Add the true times of onset, which visits hide", 0},
    {"sex", 0, "men|women", "Whose log ratios joly2009 uses (default: men)", 0},
    {"write-model", 0, "FILE", "Also write the model file that fits the cohort", 0},
    {"follow-up", 0, "LOW:HIGH", "From a fit: the length of follow-up", 0},
    {"visit-gap", 0, "LOW:HIGH", "From a fit: the time between visits", 0},
    {"dropout", 0, "P", "From a fit: the chance at each visit of missing it and all later ones", 0},
    {0}};

static hz_status simulate_from_fit(const cli_call *call, const char *output) {
    if (hz_options_get(call->options, "subjects"))
        return cli_refuse("-n does not go with DATA, each of whose subjects is drawn once. Remove one of the two.");
    hz_fit *fit = NULL;
    hz_data *data = NULL;
    hz_status status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK) status = cli_open_files(call, call->operands + 1, call->operand_count - 1, &data);
    if (status == HZ_OK) status = hz_simulate_fit(call->context, fit, data, output, call->options);
    hz_data_free(data);
    hz_fit_free(fit);
    return status;
}

static hz_status run(const cli_call *call) {
    const char *output = hz_options_get(call->own, "output");
    if (call->operand_count > 1) return simulate_from_fit(call, output);
    const char *extension = strrchr(call->operands[0], '.');
    if (extension && strcmp(extension, ".h5") == 0)
        return cli_refuse("DATA is missing. A fit gives a new history to each subject of DATA, in place of -n.");
    if (!hz_options_get(call->options, "subjects"))
        return cli_refuse("--subjects N is missing. Give -n with a design, or DATA after a fit.");
    return hz_simulate(call->context, call->operands[0], output, call->options);
}

const cli_command simulate_command = {
    .name = "simulate",
    .summary = "Draw a cohort from a built-in design, a model file or a fit",
    .usage = "DESIGN -n N | FIT.h5 DATA... --seed S -o OUT.csv|OUT.h5 [OPTIONS]",
    .description = "DESIGN is one of:\n"
                   "  registry    illness and death from age 65, with four covariates\n"
                   "  joly2002    the simulation study of Joly et al. 2002\n"
                   "  joly2009    dementia, institution and death, as in Joly et al. 2009\n"
                   "  MODEL.yaml  a model file with initial values; its simulate section sets entry, visits and\n"
                   "              covariates\n"
                   "With a fit, each subject of DATA keeps their covariates and entry, and gets a new history.",
    .example = "hazfit simulate registry -n 100000 --seed 1 -o cohort.h5 --write-model model.yaml",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
