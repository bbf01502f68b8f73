#include "subject_table.h"

#include "data_flags.h"

const cli_flag cli_subject_table_flags[] = {
    {"output", 'o', "FILE", "An HDF5 file (.h5), or CSV", CLI_REQUIRED | CLI_OWN}, {0}};

hz_status cli_write_subject_table(const cli_call *call, cli_subject_writer *write) {
    hz_fit *fit = NULL;
    hz_data *data = NULL;
    hz_status status = hz_fit_load(call->context, call->operands[0], &fit);
    if (status == HZ_OK) status = cli_open_files(call, call->operands + 1, call->operand_count - 1, &data);
    if (status == HZ_OK) status = write(call->context, fit, data, call->options, hz_options_get(call->own, "output"));
    hz_data_free(data);
    hz_fit_free(fit);
    return status;
}
