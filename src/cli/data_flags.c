#include "data_flags.h"

const cli_flag cli_data_flags[] = {
    {"encoding", 0, "NAME", "Encoding of the data's text, such as windows-1250 (default: detected)", CLI_OWN},
    {"separator", 0, "NAME", "Between fields: comma, semicolon, tab, bar or spaces (default: detected)", CLI_OWN},
    {"decimal", 0, "MARK", "The decimal mark: point or comma (default: detected)", CLI_OWN},
    {"sheet", 0, "NAME", "The sheet of an Excel workbook (default: the first)", CLI_OWN},
    {0}};

hz_status cli_open_files(const cli_call *call, const char *const *paths, size_t count, hz_data **data) {
    hz_options *options = hz_options_create();
    hz_status status = options ? HZ_OK : HZ_FAILURE;
    for (const cli_flag *flag = cli_data_flags; flag->name && status == HZ_OK; flag++) {
        const char *value = hz_options_get(call->own, flag->name);
        if (value) status = hz_options_set(options, flag->name, value);
    }
    if (status == HZ_OK) status = hz_data_open(call->context, paths, count, options, data);
    hz_options_free(options);
    return status;
}

hz_status cli_open_data(const cli_call *call, hz_data **data) {
    return cli_open_files(call, call->operands, call->operand_count, data);
}
