/* What the program arranges for its process, and a library must not. */
#ifndef HZ_CLI_PROCESS_H
#define HZ_CLI_PROCESS_H

#include <stdbool.h>

/* Whether a launcher started this process, so that there may be other ranks. */
bool cli_launched(void);

/* Starts MPI, with or without a launcher. */
void cli_process_start(int *argc, char ***argv);

/* Ends MPI, and returns what main should return for the command's exit status. */
int cli_process_finish(int status);

/* Removes from the environment every variable whose name starts with `prefix`. */
void cli_unset_variables(const char *prefix);

#endif
