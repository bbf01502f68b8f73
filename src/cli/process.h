/* What the program arranges for its process, and a library must not. */
#ifndef HZ_CLI_PROCESS_H
#define HZ_CLI_PROCESS_H

/* Starts MPI, with or without a launcher. */
void cli_process_start(int *argc, char ***argv);

#endif
