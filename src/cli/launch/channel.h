/* The socket between the process that the user started with --cores (the supervisor) and rank 0.
 *
 *     rank 0      the process of each rank
 *     supervisor  its standard input, output and error, which rank 0 then uses in place of the launcher's pipes
 *     rank 0      the command's exit status
 *
 * So the terminal, pipes, write errors and the status are those of a single process, whatever the launcher. */
#ifndef HZ_CLI_LAUNCH_CHANNEL_H
#define HZ_CLI_LAUNCH_CHANNEL_H

#include <stdbool.h>
#include <sys/types.h>

/* In the supervisor. A listening socket, whose name the environment now holds for the ranks; -1 on failure. */
int cli_channel_listen(void);
/* The connection of rank 0, after the first two messages; -1 if the caller was not rank 0 of `count` ranks. */
int cli_channel_accept(int listener, pid_t *ranks, int count);
/* -1 if rank 0 ended without sending one. */
int cli_channel_receive_status(int channel);

/* In a rank. Whether there is a supervisor. */
bool cli_channel_exists(void);
/* Collective. False on every rank if the supervisor cannot be reached, or expects another number of ranks. */
bool cli_channel_connect(void);
/* Does nothing except on rank 0. */
void cli_channel_send_status(int status);

#endif
