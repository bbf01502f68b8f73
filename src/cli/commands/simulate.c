#include "command.h"
#include "cores.h"

#include <hazfit/simulate.h>

static const cli_flag flags[] = {
    {"subjects", 'n', "N", "How many subjects to draw", CLI_REQUIRED},
    {"output", 'o', "FILE", "The cohort: HDF5 if the name ends in .h5, otherwise CSV", CLI_REQUIRED | CLI_OWN},
    {"seed", 0, "S", "A seed gives the same rows on any number of ranks (default: 1)", 0},
    {"truth", 0, NULL, "Add the true times of onset, which visits hide", 0},
    {"sex", 0, "men|women", "Whose log ratios joly2009 uses (default: men)", 0},
    {"write-model", 0, "FILE", "Also write the model file that fits the cohort", 0},
    {0}};

static hz_status run(const cli_call *call) {
    return hz_simulate(call->context, call->operands[0], hz_options_get(call->own, "output"), call->options);
}

const cli_command simulate_command = {
    .name = "simulate",
    .summary = "Draw a cohort from a built-in design or a model file",
    .usage = "DESIGN -n N --seed S -o OUT.csv|OUT.h5 [OPTIONS]",
    .description = "DESIGN is one of:\n"
                   "  registry    illness and death from age 65, with four covariates\n"
                   "  joly2002    the simulation study of Joly et al. 2002\n"
                   "  joly2009    dementia, institution and death, as in Joly et al. 2009\n"
                   "  MODEL.yaml  a model file with initial values; its simulate section sets entry, visits and\n"
                   "              covariates",
    .example = "hazfit simulate registry -n 100000 --seed 1 -o cohort.h5 --write-model model.yaml",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = {flags, cli_cores_flags},
    .run = run};
