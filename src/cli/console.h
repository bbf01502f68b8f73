/* Standard error: a live line on a terminal, plain lines in a log. */
#ifndef HZ_CLI_CONSOLE_H
#define HZ_CLI_CONSOLE_H

#include "command.h"

void cli_console_open(bool root);
void cli_console_log(void *state, hz_log_level level, const char *message);

/* Prints `message` as the error unless one was printed already, and checks that standard output arrived. Returns the
 * exit status. */
int cli_console_close(hz_status status, const char *message);

#endif
