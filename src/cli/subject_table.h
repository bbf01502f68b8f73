/* What the commands share that write a table of the fit's own subjects: FIT.h5 DATA... -o OUT. */
#ifndef HZ_CLI_SUBJECT_TABLE_H
#define HZ_CLI_SUBJECT_TABLE_H

#include "command.h"

#include <hazfit/fit.h>

extern const cli_flag cli_subject_table_flags[];

typedef hz_status cli_subject_writer(hz_context *context, const hz_fit *fit, const hz_data *data,
                                     const hz_options *options, const char *path);

hz_status cli_write_subject_table(const cli_call *call, cli_subject_writer *write);

#endif
