/* What every command that reads DATA shares. */
#ifndef HZ_CLI_DATA_FLAGS_H
#define HZ_CLI_DATA_FLAGS_H

#include "command.h"

#include <hazfit/data.h>

extern const cli_flag cli_data_flags[];

/* Opens `paths` as one cohort, to be read as the flags say. */
hz_status cli_open_files(const cli_call *call, const char *const *paths, size_t count, hz_data **data);

/* The same for the operands. */
hz_status cli_open_data(const cli_call *call, hz_data **data);

#endif
