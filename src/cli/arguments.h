/* The command line, read against a command's declaration. */
#ifndef HZ_CLI_ARGUMENTS_H
#define HZ_CLI_ARGUMENTS_H

#include "command.h"

/* `words` follow the command's name. `call->operands` has room for all of them. */
hz_status cli_parse(const cli_command *command, int count, char **words, cli_call *call);

bool cli_asks_for_help(int count, char **words);
void cli_print_help(const cli_command *command);

/* The words as one line that a shell would split back into them; free() it. NULL when memory runs out. */
char *cli_quote(int count, char **words);

#endif
