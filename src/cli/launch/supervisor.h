/* With --cores, the process that the user started runs no MPI itself. It starts the ranks through a launcher, passes
 * signals on to them, and ends as a single process would have, after the last of them. */
#ifndef HZ_CLI_LAUNCH_SUPERVISOR_H
#define HZ_CLI_LAUNCH_SUPERVISOR_H

/* Runs the command in the `count` words on `ranks` ranks. Returns the exit status, or dies of the signal that ended
 * them. */
int cli_supervise(int ranks, int count, char **words);

#endif
