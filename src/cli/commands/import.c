#include "cores.h"
#include "data_flags.h"

#include <stdint.h>

static const cli_flag flags[] = {{"output", 'o', "COHORT.h5", "The cohort file to write", CLI_REQUIRED | CLI_OWN}, {0}};

static hz_status run(const cli_call *call) {
    hz_data *data = NULL;
    hz_status status = cli_open_data(call, &data);
    if (status == HZ_OK) status = hz_import(call->context, data, hz_options_get(call->own, "output"), call->options);
    hz_data_free(data);
    return status;
}

const cli_command import_command = {
    .name = "import",
    .summary = "Convert data to an HDF5 cohort file, which later commands read faster",
    .usage = "DATA... -o COHORT.h5",
    .description = "Writes every column of DATA to a cohort file with checksums. DATA is delimited text (plain or\n"
                   "compressed), Excel, Parquet, SAS, Stata, SPSS or HDF5; several files, or a folder of part files,\n"
                   "are one cohort, and - is standard input.\n"
                   "No model is needed, and a fit from the cohort file equals a fit from DATA.",
    .example = "hazfit import extract-2019.csv.gz extract-2020.csv.gz -o cohort.h5",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_data_flags, cli_cores_flags},
    .run = run};
