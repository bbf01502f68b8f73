#include "cores.h"
#include "data_flags.h"

#include <hazfit/predict.h>
#include <stdint.h>

static const cli_flag flags[] = {
    {"from", 0, "T", "Start: a time, a range FIRST:LAST:STEP or a list; with --subjects, also a column", CLI_REQUIRED},
    {"to", 0, "T", "End (default: infinity; with spline or log_spline, the last knot)", 0},
    {"within", 0, "D", "End this long after each start, instead of --to", 0},
    {"at", 0, "COLUMN=VALUE,...",
     "The covariates (default: their references); for random(), a level, median or average", CLI_REPEATABLE},
    {"what", 0, "QUANTITY,...", "The quantities (default: all)", CLI_REPEATABLE},
    {"start", 0, "STATE,...", "The states at the start (default: every living state)", CLI_REPEATABLE},
    {"since", 0, "D", "In a semi-Markov model, the time already spent in the state at --from (default: 0)", 0},
    {"frailty", 0, "WHICH", "With a frailty: median (default), average, or a number of standard deviations", 0},
    {"versus", 0, "COLUMN=VALUE,...", "Compare with the profile that differs in these covariates", CLI_REPEATABLE},
    {"contrast", 0, "KIND", "How --at is compared with --versus: difference (default) or ratio", 0},
    {"draws", 0, "N", "Parameter vectors behind the intervals (default: 2000; 0 for none)", 0},
    {"seed", 0, "S", "Seed of the draws (default: 1)", 0},
    {"level", 0, "P", "Level of the intervals (default: 0.95)", 0},
    {"bands", 0, "KIND", "For intensities: draws (default) or bayesian (Joly et al. 2002)", 0},
    {"profiles", 0, NULL, "Predict for each row of DATA, with intervals", CLI_OWN},
    {"standardize", 0, NULL, "Average the predictions over the rows of DATA", CLI_OWN},
    {"subjects", 0, NULL, "Write estimates for every row of DATA to the file of -o", CLI_OWN},
    {"output", 'o', "FILE", "With --subjects: an HDF5 file (.h5), or CSV", CLI_OWN},
    {"keep", 0, "COLUMN,...", "With --subjects: columns of DATA to copy", CLI_REPEATABLE},
    {"dry-run", 0, NULL, "Only check the options, against a model file given in place of FIT.h5", CLI_OWN},
    {0}};

static bool has(const cli_call *call, const char *flag) {
    return hz_options_get(call->own, flag) != NULL || hz_options_get(call->options, flag) != NULL;
}

static hz_status check_usage(const cli_call *call) {
    static const char *const table_flags[] = {"versus", "contrast", "seed", "level", "bands"};
    bool subjects = has(call, "subjects");
    int uses = has(call, "profiles") + has(call, "standardize") + subjects;
    if (uses > 1) return cli_refuse("--profiles, --standardize and --subjects exclude each other. Keep one.");
    if (uses == 0 && call->operand_count > 1)
        return cli_refuse("what is '%s' for? Give --profiles, --standardize or --subjects.", call->operands[1]);
    if (uses == 1 && call->operand_count == 1) return cli_refuse("DATA is missing. Give its file after the fit's.");
    if (subjects && !has(call, "output")) return cli_refuse("--subjects writes a file. Name it with -o.");
    if (!subjects && (has(call, "output") || has(call, "keep")))
        return cli_refuse("-o and --keep go with --subjects. Other predictions go to standard output: use > FILE.");
    for (size_t i = 0; subjects && i < sizeof table_flags / sizeof *table_flags; i++)
        if (has(call, table_flags[i]))
            return cli_refuse("--%s with --subjects is not supported. Use --profiles instead.", table_flags[i]);
    return HZ_OK;
}

static hz_status print_table(const cli_call *call, const hz_fit *fit, const hz_data *data) {
    hz_prediction *prediction;
    hz_status status = !data ? hz_predict(call->context, fit, call->options, &prediction)
                       : has(call, "profiles")
                           ? hz_predict_profiles(call->context, fit, data, call->options, &prediction)
                           : hz_predict_standardized(call->context, fit, data, call->options, &prediction);
    if (status != HZ_OK) return status;
    char *text = call->root ? hz_prediction_csv(prediction) : NULL;
    hz_prediction_free(prediction);
    if (call->root && !text) {
        (void)cli_refuse("out of memory for the table. Narrow --from, --to or --what.");
        return HZ_FAILURE;
    }
    cli_print(call, text);
    return HZ_OK;
}

static hz_status dry_run(const cli_call *call) {
    hz_model *model = NULL;
    hz_status status = hz_model_load(call->context, call->operands[0], &model);
    if (status == HZ_OK) status = hz_predict_check(call->context, model, call->options, has(call, "subjects"));
    hz_model_free(model);
    return status;
}

static hz_status run(const cli_call *call) {
    hz_fit *fit = NULL;
    hz_data *data = NULL;
    hz_status status = check_usage(call);
    if (status == HZ_OK && has(call, "dry-run")) return dry_run(call);
    if (status == HZ_OK) status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK && call->operand_count > 1)
        status = cli_open_files(call, call->operands + 1, call->operand_count - 1, &data);
    if (status == HZ_OK)
        status = has(call, "subjects")
                     ? hz_predict_subjects(call->context, fit, data, call->options, hz_options_get(call->own, "output"))
                     : print_table(call, fit, data);
    hz_data_free(data);
    hz_fit_free(fit);
    return status;
}

const cli_command predict_command = {
    .name = "predict",
    .summary = "Probabilities, life expectancies and rates from a fit, with intervals",
    .usage = "FIT.h5 [DATA...] --from T [--to T] [--at COLUMN=VALUE,...] [OPTIONS]",
    .description = "Writes CSV with the columns quantity,start,target,from,to,estimate,lower,upper. For a subject in\n"
                   "the state `start` at the time `from`, the quantities are:\n"
                   "  probability      of being in a state at `to`\n"
                   "  transitions      expected by `to`: cumulative incidence, lifetime risk, death by each path\n"
                   "  years            expected in a state until `to`\n"
                   "  life_expectancy  until `to`\n"
                   "  prevalence       of a state at `to`, among the living\n"
                   "  incidence        of an event at `to`, among those alive and free of it\n"
                   "  intensity        of a transition at `to`",
    .example = "hazfit predict fit.h5 --from 65:95:5 --at sex=F,diploma=1 --what life_expectancy,years",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
