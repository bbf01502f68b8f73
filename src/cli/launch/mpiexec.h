/* The launcher of the MPI that hazfit was built with, set up for this machine alone. */
#ifndef HZ_CLI_LAUNCH_MPIEXEC_H
#define HZ_CLI_LAUNCH_MPIEXEC_H

/* $HAZFIT_MPIEXEC, or the launcher found at build time, or else the name to look for on the PATH. */
const char *cli_mpiexec_path(void);

/* Replaces this process by the launcher, which runs this program on `ranks` ranks with the `count` words as arguments.
 * Returns only on failure, with errno set. */
void cli_mpiexec(int ranks, int count, char **words);

#endif
