/* --cores: how many there are, how many are asked for, and the advice to use them. */
#ifndef HZ_CLI_CORES_H
#define HZ_CLI_CORES_H

#include "command.h"

/* The flag, for every command that gains from ranks. */
extern const cli_flag cli_cores_flags[];

/* The value of --cores, or 0 if it was not given. */
hz_status cli_requested_cores(const cli_call *call, int *cores);

/* Says once, after some seconds of computing, that other cores are idle. Does nothing where there is only one. */
void cli_advise_cores(void);

#endif
